' Integers to text and back, and the fields of `input` and `read`.

class strings using "basic/strings"

type characters as const ubyte ptr

const LINE_FEED = 10, TAB = 9, QUOTE = 34

' The last `count` digits, or all of them if `count` is 0.
function number$(number as uinteger, count, radix as uinteger)
  if radix < 2 or radix > 36 radix = 10
  if count <= 0 then
    count = 0
    var rest = number
    do
      count += 1
      rest /= radix
    loop while rest
  end if
  var block = strings.reserve(count)
  if block = nil return nil
  for i = count - 1 to 0 step -1
    var digit = number mod radix
    number /= radix
    if digit > 9 digit += asc("A") - asc("9") - 1
    block(i) = asc("0") + digit
  next
  return block
end function

def bin$(number, count = 0) = number$(number, count, 2)
def oct$(number, count = 0) = number$(number, count, 8)
def decuns$(number, count = 0) = number$(number, count, 10)
def hex$(number, count = 0) = number$(number, count, 16)

function strint$(number)
  if number >= 0 return decuns$(number)
  var digits = decuns$(-number)
  if digits = nil return nil
  strint$ = "-" + digits
  delete digits
end function

function after_blanks(text as characters) as characters
  if text = nil return ""
  while text(0) = asc(" ") or text(0) = TAB
    text += 1
  wend
  return text
end function

' Gives what follows any blanks and sign, and whether the sign was a minus.
function after_sign(text as characters) as characters, boolean
  text = after_blanks(text)
  var is_minus = text(0) = asc("-")
  if is_minus or text(0) = asc("+") text += 1
  return text, is_minus
end function

' Gives what follows a prefix such as `&h`, and the radix.
function after_prefix(text as characters) as characters, integer
  select case text(0)
  case asc("$")
    return text + 1, 16
  case asc("%")
    return text + 1, 2
  case asc("&"), asc("0")
    select case text(1) or 32
    case asc("h"), asc("x")
      return text + 2, 16
    case asc("o")
      return text + 2, 8
    case asc("q")
      return text + 2, 4
    case asc("b")
      return text + 2, 2
    end select
  end select
  return text, 10
end function

' Gives what follows the next digit and any underscores before it, and its value: too high for any radix if there is none.
function next_digit(text as characters) as characters, integer
  while text(0) = asc("_")
    text += 1
  wend
  dim code = text(0)
  if code >= asc("0") and code <= asc("9") return text + 1, code - asc("0")
  if (code or 32) >= asc("a") return text + 1, (code or 32) - asc("a") + 10
  return text + 1, 99
end function

function val%(text as string)
  dim is_minus, radix, digit, number
  text, is_minus = after_sign(text)
  text, radix = after_prefix(text)
  do
    text, digit = next_digit(text)
    if digit >= radix return (number xor is_minus) - is_minus
    number = number * radix + digit
  loop
end function

' A field ends at a comma or a line feed; quotes let it hold commas. Gives its start and length, and what follows it.
function next_field(text as characters) as characters, integer, characters
  var start = after_blanks(text), length = -1
  text = start
  if start(0) = QUOTE then
    start += 1
    do
      text += 1
    loop until text(0) = QUOTE or text(0) = LINE_FEED or text(0) = 0
    length = text - start
  end if
  do until text(0) = asc(",") or text(0) = LINE_FEED or text(0) = 0
    text += 1
  loop
  if length < 0 length = text - start
  if text(0) text += 1
  return start, length, text
end function
