find_package(Python3 REQUIRED COMPONENTS Interpreter)
enable_language(CXX)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support OBJECT ${support_sources})
target_link_libraries(test_support PUBLIC recasm_internal PkgConfig::CMOCKA m)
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
  set_tests_properties(${name} PROPERTIES TIMEOUT 240 SKIP_RETURN_CODE 77 ENVIRONMENT
    "RECASM=$<TARGET_FILE:recasm_program>;SANITIZED=${RECASM_SANITIZE};PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/support")
endforeach()

# The sorts' tests also get the 16-lane kernels in a form that any CPU can run.
add_kernels(wide 16)
add_library(sort_trials STATIC sort/trial.c ${kernels_wide})
foreach(name sort_comparator sort_failure sort_kernels sort_shortcuts sort_sort)
  target_link_libraries(${name} PRIVATE sort_trials recasm_internal)
endforeach()

foreach(name bench_compare bench_simulate)
  target_link_libraries(${name} PRIVATE recasm_commands)
endforeach()

# Too long for every run: `ctest -C long -R long`.
add_executable(long_huge_sort long/huge_sort.c)
target_link_libraries(long_huge_sort PRIVATE test_support)
add_test(NAME long_huge_sort COMMAND long_huge_sort CONFIGURATIONS long)

# Where these tests plant their faults in the runtime.
target_link_options(check_faults PRIVATE
  LINKER:--wrap=commit_batch,--wrap=worker_advance,--wrap=recasm_job_snapshot)
target_link_options(check_commit_faults PRIVATE LINKER:--wrap=step_apply_shared)
target_link_options(check_large_trace PRIVATE LINKER:--wrap=machine_memory)

# The file sort maps most of its memory, and that is made to fail too.
target_link_libraries(sort_sorter PRIVATE recasm_commands)
target_link_options(sort_sorter PRIVATE LINKER:--wrap=mmap,--wrap=mremap,--wrap=munmap)

# The fuzzing targets run commands in their own process, and catch their exits.
add_library(fuzz_target INTERFACE)
target_sources(fuzz_target INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/fuzz/target.c)
target_link_libraries(fuzz_target INTERFACE recasm_commands)
target_link_options(fuzz_target INTERFACE LINKER:--wrap=exit)
target_link_libraries(fuzz_seeded PRIVATE fuzz_target)
target_compile_definitions(fuzz_seeded PRIVATE SEEDS="${CMAKE_CURRENT_SOURCE_DIR}/fuzz/seeds")
if(RECASM_SANITIZE MATCHES fuzzer-no-link)
  add_executable(fuzzer fuzz/libfuzzer.c)
  target_link_libraries(fuzzer PRIVATE fuzz_target -fsanitize=fuzzer)
endif()

# Users' programs, on the shared library.
file(GLOB examples CONFIGURE_DEPENDS ../examples/*.c)
foreach(source ${examples} example.cc release_0_1.c release_0_2.c)
  get_filename_component(name ${source} NAME_WE)
  add_executable(example_${name} ${source})
  target_link_libraries(example_${name} PRIVATE recasm)
  add_test(NAME example_${name} COMMAND example_${name})
endforeach()
set_tests_properties(example_release_0_2 PROPERTIES ENVIRONMENT XDG_CACHE_HOME=${CMAKE_CURRENT_BINARY_DIR})
set_tests_properties(example_knapsack PROPERTIES PASS_REGULAR_EXPRESSION "^the best value is 859\n$")
set_tests_properties(example_matrix PROPERTIES
  PASS_REGULAR_EXPRESSION "^the cells add up to 12580611\n$")
add_test(NAME examples_as_cxx COMMAND ${CMAKE_CXX_COMPILER} -x c++ -fsyntax-only -Wall -Werror
  -I${PROJECT_SOURCE_DIR}/include ${examples})
set_tests_properties(example_collatz PROPERTIES
  PASS_REGULAR_EXPRESSION "^131434272 steps, 1999997 agents\n$")
set_tests_properties(example_model PROPERTIES PASS_REGULAR_EXPRESSION
  "^output prime: 2\n.*output prime: 29\nfinal count: 10\n$")
set_tests_properties(example_stress PROPERTIES PASS_REGULAR_EXPRESSION
  "^two moves race for a span of memory\n  clear.0, 4. writes its bytes 0 to 19\n")

# Programs for the race detector. The second has its own, instrumented copy of the sorts.
if(NOT RECASM_SANITIZE)
  add_executable(planted check/programs/planted.c)
  target_compile_options(planted PRIVATE -O1)
  target_link_libraries(planted PRIVATE recasm::race m)

  separate_arguments(instrument UNIX_COMMAND "${race_compile_flags} -O1")
  add_kernels(instrumented 4 ${instrument})
  foreach(bytes 4 8 16)
    target_compile_definitions(kernels_instrumented_${bytes} PRIVATE
      kernels_instrumented_${bytes}=kernels_scalar_${bytes})
  endforeach()
  file(GLOB sort_rules CONFIGURE_DEPENDS ../sort/rules/*.c ../scheduler/loop.c)
  add_executable(instrumented_sorts check/programs/sorts.c ${sort_rules} ${kernels_instrumented})
  target_compile_options(instrumented_sorts PRIVATE ${instrument})
  target_link_libraries(instrumented_sorts PRIVATE
    ${race_link_flags} $<TARGET_FILE:recasm_race> recasm_internal)
  add_dependencies(instrumented_sorts recasm_race)
endif()
