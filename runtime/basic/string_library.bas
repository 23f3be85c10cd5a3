' FlexBASIC's further string functions. Positions count from 1; nil reads as empty, and a full heap gives nil.

class strings using "basic/strings"

function occurs_at(text as string, offset, wanted as string, length)
  for i = 0 to length - 1
    if text(offset + i) <> wanted(i) return false
  next
  return true
end function

' 0 if there is none, or if `wanted` is empty.
function instr(first, text as string, wanted as string)
  var length = len(wanted)
  if length = 0 return 0
  for at = __max_signed(first, 1) to len(text) - length + 1
    if occurs_at(text, at - 1, wanted, length) return at
  next
end function

' The last occurrence that begins at or before `last`.
function instrrev(last, text as string, wanted as string)
  var length = len(wanted)
  if length = 0 return 0
  for at = __min_signed(last, len(text) - length + 1) to 1 step -1
    if occurs_at(text, at - 1, wanted, length) return at
  next
end function

' Occurrences may overlap.
function countstr(text as string, wanted as string)
  var length = len(wanted)
  for offset = 0 to len(text) - __max_signed(length, 1)
    if occurs_at(text, offset, wanted, length) countstr += 1
  next
end function

' A copy in which the codes from `low` to `high` are moved by `change`.
function shifted$(text as string, low, high, change)
  var length = len(text)
  var block = strings.reserve(length)
  if block = nil return nil
  for i = 0 to length - 1
    dim code = text(i)
    if code >= low and code <= high code += change
    block(i) = code
  next
  return block
end function

function ucase$(text as string)
  return shifted$(text, asc("a"), asc("z"), asc("A") - asc("a"))
end function

function lcase$(text as string)
  return shifted$(text, asc("A"), asc("Z"), asc("a") - asc("A"))
end function

function replacechar$(text as string, old as string, replacement as string)
  if asc(replacement) = 0 return removechar$(text, old)
  return shifted$(text, asc(old), asc(old), asc(replacement) - asc(old))
end function

function removechar$(text as string, unwanted as string)
  var length = len(text), kept = 0
  var block = strings.reserve(length)
  if block = nil return nil
  for i = 0 to length - 1
    block(kept) = text(i)
    if text(i) <> asc(unwanted) kept += 1
  next
  block(kept) = 0
  return block
end function

function leading_spaces(text as string)
  if text = nil return 0
  while text(leading_spaces) = asc(" ")
    leading_spaces += 1
  wend
end function

function trimmed_length(text as string)
  trimmed_length = len(text)
  while trimmed_length > 0 andalso text(trimmed_length - 1) = asc(" ")
    trimmed_length -= 1
  wend
end function

function ltrim$(text as string)
  return mid$(text, leading_spaces(text) + 1)
end function

function rtrim$(text as string)
  return left$(text, trimmed_length(text))
end function

function trim$(text as string)
  var skipped = leading_spaces(text)
  return mid$(text, skipped + 1, trimmed_length(text) - skipped)
end function

' `width` characters: `filler`, with `length` characters of `text` over it from `offset` on.
function padded$(text as string, length, offset, width, filler as string)
  var block = strings.reserve(width)
  if block then
    bytefill(block, asc(filler), width)
    bytemove(block + offset, text, length)
  end if
  return block
end function

function lpad$(text as string, width, filler as string)
  var length = len(text)
  if width <= length or asc(filler) = 0 return right$(text, width)
  return padded$(text, length, width - length, width, filler)
end function

function rpad$(text as string, width, filler as string)
  var length = len(text)
  if width <= length return left$(text, width)
  return padded$(text, length, 0, width, filler)
end function

function string$(count, filler as string)
  return rpad$("", count, filler)
end function

function space$(count)
  return rpad$("", count, " ")
end function

function reverse$(text as string)
  var length = len(text)
  var block = strings.reserve(length)
  if block = nil return nil
  for i = 0 to length - 1
    block(i) = text(length - 1 - i)
  next
  return block
end function

function delete$(text as string, first, count)
  first = __max_signed(__min_signed(first, len(text) + 1), 1)
  return left$(text, first - 1) + mid$(text, first + __max_signed(__min_signed(count, len(text)), 0))
end function

function insert$(text as string, addition as string, position)
  position = __max_signed(position, 1)
  return left$(text, position - 1) + addition + mid$(text, position)
end function
