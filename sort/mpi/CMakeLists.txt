# recasm-mpi, where MPI is found. Open MPI's own threads are not clean under ThreadSanitizer.
find_package(MPI QUIET COMPONENTS C)
if(NOT MPI_C_FOUND OR RECASM_SANITIZE MATCHES thread)
  return()
endif()

add_executable(recasm_mpi ranks.c sort.c splitters.c ${PROJECT_SOURCE_DIR}/cli/mpi/main.c)
target_link_libraries(recasm_mpi PRIVATE recasm_commands MPI::MPI_C)
set_target_properties(recasm_mpi PROPERTIES
  OUTPUT_NAME recasm-mpi RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
