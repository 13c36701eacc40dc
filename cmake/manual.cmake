# Writes recasm.1 from the program's own --help, so that the two cannot differ.
function(add_help heading)
  execute_process(COMMAND ${RECASM} ${ARGN} --help OUTPUT_VARIABLE help COMMAND_ERROR_IS_FATAL ANY)
  set(help "${help}" PARENT_SCOPE)
  string(REPLACE "\\" "\\e" help "${help}")
  string(REPLACE "-" "\\-" help "${help}")
  string(REPLACE "'" "\\(aq" help "${help}")
  string(REPLACE "\n." "\n\\&." help "${help}")
  file(APPEND recasm.1 "${heading}\n.nf\n${help}.fi\n")
endfunction()

file(WRITE recasm.1 ".TH RECASM 1 \"\" \"recasm ${VERSION}\"\n.SH NAME\n"
  "recasm \\- run recursive Abstract State Machines, and sort, on every core\n")
add_help(".SH SYNOPSIS")
string(REGEX REPLACE "Example:.*" "" help "${help}")
string(REGEX MATCHALL "\n  [a-z]+" commands "${help}")
file(APPEND recasm.1 ".SH COMMANDS\n")
foreach(command ${commands})
  string(STRIP ${command} command)
  add_help(".SS ${command}" ${command})
endforeach()
file(APPEND recasm.1 [[
.SH EXIT STATUS
0 done; 1 the model failed, or a check found something; 2 bad usage, bad input or a system error;
3 a limit was reached.
.SH ENVIRONMENT
.TP
.B RECASM_ISA
avx512, avx2 or scalar: caps the instruction set of the sorts.
.SH SEE ALSO
The manual, in share/doc/recasm under the prefix where recasm is installed.
]])
