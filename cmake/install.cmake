# What `cmake --install` and `cpack` give. Nothing in it names the prefix, so it can be moved.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS recasm_program)
if(TARGET recasm_mpi)
  install(TARGETS recasm_mpi)
endif()
install(DIRECTORY include/recasm TYPE INCLUDE)
install(DIRECTORY models/ DESTINATION ${CMAKE_INSTALL_DATADIR}/recasm/models
  FILES_MATCHING PATTERN *.rasm)
install(DIRECTORY docs examples include TYPE DOC PATTERN detail EXCLUDE) # the manual links to all three
install(FILES README.md TYPE DOC)

# The static library is one object in which the internal names are local, so they collide with none.
add_custom_command(OUTPUT librecasm.a DEPENDS recasm ${objects} VERBATIM COMMAND_EXPAND_LISTS
  COMMAND ${CMAKE_LINKER} -r ${objects} -o recasm.o
  COMMAND ${CMAKE_OBJCOPY} --localize-hidden recasm.o
  COMMAND ${CMAKE_COMMAND} -E rm -f librecasm.a
  COMMAND ${CMAKE_AR} rcs librecasm.a recasm.o)
install(FILES ${PROJECT_BINARY_DIR}/librecasm.a TYPE LIB)

# The manual page is the program's --help, which a cross build cannot run.
if(NOT CMAKE_CROSSCOMPILING)
  set(manual_page recasm.1)
  add_custom_command(OUTPUT recasm.1 DEPENDS recasm_program ${CMAKE_CURRENT_LIST_DIR}/manual.cmake
    COMMAND ${CMAKE_COMMAND} -DRECASM=$<TARGET_FILE:recasm_program> -DVERSION=${PROJECT_VERSION}
            -P ${CMAKE_CURRENT_LIST_DIR}/manual.cmake VERBATIM)
  install(FILES ${PROJECT_BINARY_DIR}/recasm.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()
if(NOT RECASM_SANITIZE)
  add_custom_target(recasm_installed_files ALL DEPENDS librecasm.a ${manual_page})
endif()
install(FILES cli/completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
  RENAME recasm)

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/recasm)
install(TARGETS recasm recasm_race EXPORT recasm INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT recasm NAMESPACE recasm:: FILE recasmConfig.cmake DESTINATION ${package})
write_basic_package_version_file(recasmConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/recasmConfigVersion.cmake DESTINATION ${package})

file(RELATIVE_PATH to_headers ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
file(CONFIGURE OUTPUT recasm.pc @ONLY CONTENT [[
libdir=${pcfiledir}/..
includedir=${libdir}/@to_headers@

Name: recasm
Description: @PROJECT_DESCRIPTION@
Version: @PROJECT_VERSION@
Cflags: -I${includedir}
Libs: -L${libdir} -lrecasm
Libs.private: -lurcu-bp -lurcu-common -pthread -lm -Wl,-z,nodelete
]])
file(CONFIGURE OUTPUT recasm-race.pc @ONLY CONTENT [[
Name: recasm-race
Description: Builds a program for the race detector of `recasm stress --program`
Version: @PROJECT_VERSION@
Requires: recasm
Cflags: @race_compile_flags@
Libs: @race_link_flags@ -L${pcfiledir}/.. -lrecasm_race
]])
install(FILES ${PROJECT_BINARY_DIR}/recasm.pc ${PROJECT_BINARY_DIR}/recasm-race.pc
  DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The recasm project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gcc, libc6-dev, openmpi-bin, liburcu-dev")
include(CPack)
