# Turns the files of the page into lists of bytes, each with a final NUL, which page.c includes.
function(embed_page)
  foreach(name ${ARGN})
    set(source ${CMAKE_CURRENT_LIST_DIR}/${name})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
    file(READ ${source} bytes HEX)
    string(REGEX REPLACE "(..)" "0x\\1," bytes ${bytes})
    file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/page/${name}.inc CONTENT "${bytes}0\n")
  endforeach()
  set_source_files_properties(${CMAKE_CURRENT_LIST_DIR}/page.c PROPERTIES
    INCLUDE_DIRECTORIES ${PROJECT_BINARY_DIR}/page)
endfunction()

embed_page(page.html page.css page.js)
