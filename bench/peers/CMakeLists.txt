enable_language(CXX)
set(CMAKE_CXX_STANDARD 17)
find_package(OpenMP REQUIRED COMPONENTS CXX)
pkg_check_modules(TBB REQUIRED IMPORTED_TARGET tbb)
pkg_check_modules(NETTLE REQUIRED IMPORTED_TARGET nettle)

add_executable(race_sorts sorts.cc vqsort.cc comparison_sorts.cc turns.cc)
target_link_libraries(race_sorts PRIVATE hwy_contrib hwy atomic PkgConfig::TBB OpenMP::OpenMP_CXX)
# These are compiled for this CPU. vqsort chooses at run time, as we do.
set_source_files_properties(comparison_sorts.cc PROPERTIES COMPILE_OPTIONS -march=native)

add_executable(race_forkjoin forkjoin.cc plain.c uts_rule.c uts_tree.cc turns.cc)
target_link_libraries(race_forkjoin PRIVATE PkgConfig::NETTLE PkgConfig::TBB OpenMP::OpenMP_CXX)
# Or one of fib's two calls would become a loop.
set_source_files_properties(plain.c PROPERTIES COMPILE_OPTIONS -fno-optimize-sibling-calls)

add_executable(race_costs costs.cc turns.cc)
add_executable(race_records records.cc turns.cc)

foreach(program race_sorts race_forkjoin race_costs race_records)
  target_link_libraries(${program} PRIVATE recasm_internal recasm_allocator)
endforeach()

# Its own copy of the scheduler calls its hooks at each access to memory.
add_library(counted_scheduler OBJECT ../../runtime/job.c
  ../../scheduler/async.c ../../scheduler/deque.c ../../scheduler/pool.c ../../scheduler/rounds.c)
target_compile_options(counted_scheduler PRIVATE
  -fsanitize=thread --param=tsan-instrument-func-entry-exit=0)
add_executable(race_contention contention.c)
target_link_libraries(race_contention PRIVATE counted_scheduler recasm_internal
  -Wl,--wrap=pthread_mutex_lock,--wrap=pthread_cond_wait)
