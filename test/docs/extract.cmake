# Turns the ```cpp blocks of a page into part of one program. The rules for authors:
#
# - A block holds declarations, and later blocks of its page can use them. Fence what should not compile as ```text.
# - Any block may define `int main() {`, closed by a `}` in the first column. It is run, and must return 0.
# - assert() is on. <estm/estm.hpp> and <cassert> are included, as is whatever any block includes.
# - A specialization starts in the first column, as `template <...>` and then `struct estm::...`, and ends with a `};`
#   on that line or in the first column. No other page with a specialization may declare the names that it uses.
#
# Code is full of semicolons and brackets, so it is never handled as a CMake list.

# Cuts the variable named `from` at the first `separator`: `before` gets the front, and `from` keeps what follows.
function(estm_cut from separator before)
  string(FIND "${${from}}" "${separator}" at)
  if(at EQUAL -1)
    message(FATAL_ERROR "${page}:${first_line}: this code block lacks a closing '${separator}'.")
  endif()
  string(SUBSTRING "${${from}}" 0 ${at} front)
  string(LENGTH "${front}${separator}" length)
  string(SUBSTRING "${${from}}" ${length} -1 back)
  set(${before} "${front}" PARENT_SCOPE)
  set(${from} "${back}" PARENT_SCOPE)
endfunction()

function(estm_add_lines counter passed)
  string(REGEX REPLACE "[^\n]+" "" newlines "${passed}")
  string(LENGTH "${newlines}" count)
  math(EXPR count "${${counter}} + ${count}")
  set(${counter} ${count} PARENT_SCOPE)
endfunction()

# Appends to the caller's `includes`, `code` and `calls`. Every edit keeps the block's line numbers.
function(estm_extract_page page)
  file(RELATIVE_PATH name "${estm_SOURCE_DIR}" "${page}")
  string(MAKE_C_IDENTIFIER "page_${name}" space)
  file(READ "${page}" text)
  set(text "\n${text}")
  set(line 0)
  while(text MATCHES "\n( *)```(cpp|c\\+\\+) *\n")
    set(fence "${CMAKE_MATCH_0}")
    set(indent "${CMAKE_MATCH_1}")
    estm_cut(text "${fence}" prose)
    estm_add_lines(line "${prose}${fence}")
    set(first_line ${line})
    estm_cut(text "\n${indent}```" block)
    estm_add_lines(line "${block}\n")
    string(REPLACE "\n${indent}" "\n" block "\n${block}\n")

    string(REGEX MATCHALL "\n#include *[<\"][^>\"\n]+[>\"]" found "${block}")
    string(APPEND includes ${found} "")
    string(REGEX REPLACE "\n#include[^\n]*" "\n" block "${block}")

    # Only the real main() may leave its return out.
    if(block MATCHES "\nint main\\(\\) {")
      estm_cut(block "\nint main() {" head)
      estm_cut(block "\n}" body)
      set(block "${head}\nint main_${first_line}() {${body}\nreturn 0; }${block}")
      string(APPEND calls "  failures += run_block(\"${name}:${first_line}\", ${space}::main_${first_line});\n")
    elseif(block MATCHES "\n(int|auto) +main *\\(")
      message(FATAL_ERROR "${page}:${first_line}: write main as `int main() {`, so that it can be run.")
    endif()

    # A template of the library can be specialized only outside the page's namespace.
    set(done "")
    while(block MATCHES "\n(template <[^\n]*>[ \n]struct (estm|std)::[^\n]*)")
      set(specialization "${CMAKE_MATCH_1}")
      estm_cut(block "\n${specialization}" head)
      string(REGEX REPLACE " *//[^\n]*$" "" specialization "${specialization}")
      if(NOT specialization MATCHES "};$")
        estm_cut(block "\n};" body)
        string(APPEND specialization "${body}\n};")
      endif()
      string(APPEND done "${head}\n} using namespace ${space}; ${specialization} namespace ${space} {")
    endwhile()

    math(EXPR fence_line "${first_line} - 1")
    string(APPEND code "#line ${fence_line} \"${page}\"\nnamespace ${space} {${done}${block}}\n")
  endwhile()
  set(includes "${includes}" PARENT_SCOPE)
  set(code "${code}" PARENT_SCOPE)
  set(calls "${calls}" PARENT_SCOPE)
endfunction()
