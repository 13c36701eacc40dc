# The race detector's hooks, and the flags that build a program for them: see check/program/hooks.
# -Wp gives -fsanitize=thread to the compiler proper, so that the driver links no sanitizer library.
set(race_compile_flags -g -Wp,-fsanitize=thread -fno-builtin -fno-lto -U_FORTIFY_SOURCE)

set(hooks ${PROJECT_SOURCE_DIR}/check/program/hooks)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${hooks}/library.c)
file(READ ${hooks}/library.c source)
string(REGEX MATCHALL "\n +WRAP\\([^,]+, [a-z_]+" wrapped "${source}")
list(TRANSFORM wrapped REPLACE ".*, " "--wrap=")
list(JOIN wrapped , wrapped)
set(race_link_flags -Wl,-z,lazy,${wrapped})

add_library(recasm_race STATIC ${hooks}/accesses.c ${hooks}/library.c)
add_library(recasm::race ALIAS recasm_race)
set_target_properties(recasm_race PROPERTIES EXPORT_NAME race)
target_compile_options(recasm_race PRIVATE -fno-sanitize=all -fno-builtin INTERFACE ${race_compile_flags})
target_link_options(recasm_race INTERFACE ${race_link_flags})
target_link_libraries(recasm_race INTERFACE recasm)
list(JOIN race_compile_flags " " race_compile_flags)
