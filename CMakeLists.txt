cmake_minimum_required(VERSION 3.21)
file(STRINGS include/recasm/recasm.h version REGEX "define RECASM_VERSION")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(recasm VERSION ${version} LANGUAGES C
  DESCRIPTION "Runs recursive Abstract State Machines, and sorts, on every core")

option(RECASM_PROGRAMS "Build the programs, and not only the library" ${PROJECT_IS_TOP_LEVEL})
option(RECASM_TESTS "Build the tests, where cmocka is found" ${RECASM_PROGRAMS})
option(RECASM_PYTHON "Build the library of the Python package" ${RECASM_PROGRAMS})
option(RECASM_PEERS "Build the comparison with other software" OFF)
option(RECASM_WERROR "Treat warnings as errors" OFF)
option(RECASM_PORTABLE "Build only the kernels that name no instruction set" OFF)
set(RECASM_SANITIZE "" CACHE STRING "A value for -fsanitize=")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
add_compile_options($<$<CONFIG:>:-O3>) # also inside a project that has chosen no build type
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_GNU_SOURCE $<$<BOOL:${RECASM_PORTABLE}>:RECASM_PORTABLE>)
add_compile_options(-Wall -Wextra "$<$<COMPILE_LANGUAGE:C>:-Wconversion;-Wstrict-prototypes>"
                    $<$<BOOL:${RECASM_WERROR}>:-Werror>)
include_directories(. include)
if(RECASM_SANITIZE)
  add_compile_options(-fsanitize=${RECASM_SANITIZE} -fno-sanitize-recover=all -g)
  add_link_options(-fsanitize=${RECASM_SANITIZE})
  add_compile_definitions(RECASM_SANITIZED)
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(URCU REQUIRED IMPORTED_TARGET liburcu-bp)

# The kernels, once for each layout of element. Leaves their objects in `kernels_<name>`.
function(add_kernels name lanes)
  set(objects "")
  foreach(bytes 4 8 16)
    set(target kernels_${name}_${bytes})
    add_library(${target} OBJECT ${PROJECT_SOURCE_DIR}/sort/kernels/kernels.c)
    target_compile_definitions(${target} PRIVATE
      KERNELS=${target} ELEMENT_BYTES=${bytes} VECTOR_LANES=${lanes})
    target_compile_options(${target} PRIVATE -Wno-psabi -fno-trapping-math ${ARGN})
    list(APPEND objects $<TARGET_OBJECTS:${target}>)
  endforeach()
  set(kernels_${name} ${objects} PARENT_SCOPE)
endfunction()

add_kernels(scalar 4)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT RECASM_PORTABLE)
  set(avx2 -mavx2 -mbmi -mbmi2 -mpopcnt)
  add_kernels(avx2 8 ${avx2})
  add_kernels(avx512 16 ${avx2} -mavx512f -mavx512vl -mavx512bw -mavx512dq -mavx512cd
              -mprefer-vector-width=512)
  set_source_files_properties(sort/rules/dispatch.c PROPERTIES
    COMPILE_DEFINITIONS RECASM_X86_KERNELS)
endif()

file(GLOB library_sources CONFIGURE_DEPENDS
  base/*.c runtime/*.c scheduler/*.c models/*.c sort/*.c sort/rules/*.c
  lang/*.c lang/syntax/*.c lang/print/*.c lang/values/*.c lang/machine/*.c lang/native/*.c
  check/*.c check/program/*.c check/trace/*.c check/verify/*.c check/stress/*.c)
add_library(recasm_objects OBJECT ${library_sources})
target_link_libraries(recasm_objects PRIVATE PkgConfig::URCU)

# The C of a model begins with these, so that it compiles wherever the library is.
include(cmake/embed.cmake)
embed(lang/native/native.c native_headers . lang/native/host.h lang/native/prelude.h
  lang/machine/quick.h lang/values/value.h lang/values/list.h lang/values/stack.h base/buffer.h
  base/memory.h include/recasm/rule.h include/recasm/detail/*.h)

set(objects $<TARGET_OBJECTS:recasm_objects> ${kernels_scalar} ${kernels_avx2} ${kernels_avx512})
set(dependencies PkgConfig::URCU Threads::Threads m ${CMAKE_DL_LIBS})
add_library(recasm SHARED ${objects})
add_library(recasm::recasm ALIAS recasm)
target_include_directories(recasm INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(recasm PRIVATE ${dependencies})
# Never unloaded: liburcu leaves a destructor with each thread that has read.
target_link_options(recasm PRIVATE -Wl,-Bsymbolic-functions -Wl,-z,nodelete)
set_target_properties(recasm PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)

include(cmake/race.cmake)
if(RECASM_PYTHON AND NOT RECASM_SANITIZE)
  add_subdirectory(python)
endif()

if(NOT RECASM_PROGRAMS)
  return()
endif()

# For our own programs and tests: the library with its internal names, and what only commands use.
pkg_check_modules(EXPAT REQUIRED IMPORTED_TARGET expat)
find_package(Iconv REQUIRED)
file(GLOB_RECURSE tool_sources CONFIGURE_DEPENDS
  lang/net/*.c lang/translate/*.c check/explore/*.c check/view/*.c)
add_library(recasm_internal STATIC ${objects} ${tool_sources})
target_link_libraries(recasm_internal PRIVATE ${dependencies} PkgConfig::EXPAT Iconv::Iconv)

embed(check/view/page.c page check/view *.css *.html *.js)
embed(cli/models.c shipped_models models *.rasm)

# A trace of a sort names its revision, which is a hash of what decides its moves.
file(GLOB_RECURSE rule_sources CONFIGURE_DEPENDS
  sort/rules/*.[ch] sort/kernels/*.[ch] sort/files/*.[ch] sort/keys.[ch] scheduler/task.h scheduler/loop.c)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${rule_sources})
set(revision "")
foreach(source ${rule_sources})
  file(SHA256 ${source} hash)
  string(SHA256 revision ${revision}${hash})
endforeach()
string(SUBSTRING ${revision} 0 12 revision)
set_source_files_properties(cli/builtin.c cli/sort_trace.c PROPERTIES
  COMPILE_DEFINITIONS SORT_REVISION="${revision}")

# jemalloc goes into programs only: a shared library that needs it cannot be loaded with dlopen.
add_library(recasm_allocator INTERFACE)
if(NOT RECASM_SANITIZE)
  pkg_check_modules(JEMALLOC REQUIRED IMPORTED_TARGET jemalloc)
  target_sources(recasm_allocator INTERFACE ${PROJECT_SOURCE_DIR}/cli/allocator.c)
  target_link_libraries(recasm_allocator INTERFACE
    -Wl,--push-state,--no-as-needed PkgConfig::JEMALLOC -Wl,--pop-state)
endif()

file(GLOB program_sources CONFIGURE_DEPENDS cli/*.c cli/program/*.c bench/*.c sort/files/*.c)
list(FILTER program_sources EXCLUDE REGEX "/cli/(main|allocator)\\.c$")
add_library(recasm_commands STATIC ${program_sources})
pkg_check_modules(SORT_LIBRARIES REQUIRED IMPORTED_TARGET zlib libdeflate libzstd nettle)
target_link_libraries(recasm_commands
  PUBLIC recasm_internal PRIVATE PkgConfig::SORT_LIBRARIES INTERFACE recasm_allocator)
add_executable(recasm_program cli/main.c)
target_link_libraries(recasm_program PRIVATE recasm_commands)
set_target_properties(recasm_program PROPERTIES OUTPUT_NAME recasm)
add_subdirectory(sort/mpi)
include(cmake/install.cmake)
include(cmake/programs.cmake)

pkg_check_modules(CMOCKA IMPORTED_TARGET cmocka)
if(RECASM_TESTS AND CMOCKA_FOUND)
  enable_testing()
  add_subdirectory(tests)
endif()
if(RECASM_PEERS)
  add_subdirectory(bench/peers)
endif()
