# Puts the .rasm files of this folder into the program, so that `recasm models` works wherever it is.
file(GLOB_RECURSE shipped CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_LIST_DIR}
  ${CMAKE_CURRENT_LIST_DIR}/*.rasm)
set(entries "")
foreach(path ${shipped})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/${path})
  file(READ ${CMAKE_CURRENT_LIST_DIR}/${path} bytes HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  string(REGEX REPLACE "\\.rasm$" "" name ${path})
  string(APPEND entries "{\"${name}\", \"${bytes}\"},\n")
endforeach()
file(CONFIGURE OUTPUT generated/shipped_models.inc CONTENT "@entries@" @ONLY)
target_include_directories(recasm_commands PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
