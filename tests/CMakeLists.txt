pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
find_package(Python3 REQUIRED COMPONENTS Interpreter)
enable_language(CXX)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support OBJECT ${support_sources})
target_link_libraries(test_support PUBLIC recasm_static PkgConfig::CMOCKA m)
target_link_options(test_support PUBLIC
  LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=posix_memalign,--wrap=pthread_create)

# Each FOLDER/NAME_test.c is a cmocka program, and each FOLDER/NAME_test.py drives the command.
file(GLOB test_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.c */*_test.py)
foreach(source ${test_sources})
  string(REGEX REPLACE "(.*)/(.*)_test\\..*" "\\1_\\2" name ${source})
  if(source MATCHES "\\.c$")
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE test_support)
    add_test(NAME ${name} COMMAND ${name})
  else()
    add_test(NAME ${name} COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/${source})
  endif()
  set_tests_properties(${name} PROPERTIES TIMEOUT 240 ENVIRONMENT
    "RECASM=$<TARGET_FILE:recasm_program>;SANITIZED=${RECASM_SANITIZE};PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/support")
endforeach()

# Users' programs, on the shared library.
add_executable(example_collatz ../examples/collatz.c)
add_executable(example_cxx example.cc)
foreach(name example_collatz example_cxx)
  target_link_libraries(${name} PRIVATE recasm)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
set_tests_properties(example_collatz PROPERTIES
  PASS_REGULAR_EXPRESSION "^131434272 steps, 1999997 agents\n$")
