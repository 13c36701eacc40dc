# What the command needs to compile a user's program: see cli/program/build.c.
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/include ${PROJECT_BINARY_DIR}/include SYMBOLIC)
file(RELATIVE_PATH libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH headers ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
if(RECASM_SANITIZE)
  set(sanitizer -fsanitize=${RECASM_SANITIZE})
endif()
set_source_files_properties(cli/program/build.c cli/program/stress.c PROPERTIES COMPILE_DEFINITIONS
  "INSTALLED_LIBRARIES=\"${libraries}\";INSTALLED_HEADERS=\"${headers}\";SANITIZER_FLAGS=\"${sanitizer}\";RACE_COMPILE_FLAGS=\"${race_compile_flags}\";RACE_LINK_FLAGS=\"${race_link_flags}\"")
