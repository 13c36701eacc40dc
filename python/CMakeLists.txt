# The package's library holds ours, since it uses internal names. Python supplies its own at load.
file(GLOB sources CONFIGURE_DEPENDS native/*.c)
add_library(recasm_python MODULE ${sources} ${objects})
target_link_libraries(recasm_python PRIVATE ${dependencies})
target_link_options(recasm_python PRIVATE -Wl,-Bsymbolic-functions -Wl,-z,nodelete)
set_target_properties(recasm_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY recasm)

# With these links, PYTHONPATH=build/python finds the package.
file(GLOB modules CONFIGURE_DEPENDS recasm/*.py)
file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/recasm)
foreach(path ${modules} ${PROJECT_SOURCE_DIR}/models)
  cmake_path(GET path FILENAME name)
  file(CREATE_LINK ${path} ${CMAKE_CURRENT_BINARY_DIR}/recasm/${name} SYMBOLIC)
endforeach()
