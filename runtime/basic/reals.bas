' Singles to text and back, and `rnd`.

class float using "float"
class float_text using "float_text"
class numerals using "basic/numerals"
class printer using "basic/print"
class strings using "basic/strings"

const SIGN = &h8000_0000, INFINITY = &h7F80_0000

def bits_of(number as any) = number

' "inf" or "nan", or else nil.
function special_name(number as single) as string
  var magnitude = bits_of(number) and not SIGN
  if magnitude = INFINITY return "inf"
  if magnitude > INFINITY return "nan"
end function

' Fills `digits` with the first `count` significant digits, and gives the power of ten of the first.
function significant(number as single, digits as ubyte ptr, count)
  dim whole
  whole, significant = float_text.digits(number, count)
  bytefill(digits, asc("0"), count)
  printer.decimal(whole, digits + count)
end function

' Writes the places from 10^`high` down to 10^`low` of a number whose digits begin at 10^`power`, with a point after the
' units. Gives the address after them.
function write_places(at as ubyte ptr, digits as const ubyte ptr, count, power, high, low) as ubyte ptr
  for place = high to low step -1
    at(0) = asc("0")
    if power - place >= 0 and power - place < count at(0) = digits(power - place)
    at += 1
    if place = 0 then
      at(0) = asc(".")
      at += 1
    end if
  next
  return at
end function

function write_exponent(at as ubyte ptr, letter, power) as ubyte ptr
  at(0) = letter
  if power < 0 then at(1) = asc("-") else at(1) = asc("+")
  at(2) = asc("0")
  printer.decimal(abs power, at + 4)
  return at + 4
end function

' Five significant digits. Below 1 they are cut to four decimals, as FlexBASIC's are.
sub put_single(target as any, number as single)
  dim digits(4) as ubyte, text(11) as ubyte, after as ubyte ptr
  if bits_of(number) < 0 printer.put_byte(target, asc("-"))
  var name = special_name(number)
  if name then
    printer.put_text(target, name)
    return
  end if
  var power = significant(number, digits, 5)
  if power > 4 or power < -3 then
    after = write_exponent(write_places(text, digits, 5, 0, 0, -4), asc("E"), power)
  else
    var high = __max_signed(power, 0)
    after = write_places(text, digits, 5, power, high, high - 4)
  end if
  printer.put_span(target, text, after - @text(0))
end sub

' Six significant digits, or seven with an exponent, without the zeros at their end.
function str$(number as single)
  dim digits(6) as ubyte, text(15) as ubyte
  var after = @text(0)
  if bits_of(number) < 0 then
    text(0) = asc("-")
    after += 1
  end if
  var name = special_name(number)
  if name then
    bytemove(after, name, 3)
    after += 3
  else
    var power = significant(number, digits, 6), count = 6
    var shown = power
    if power > 5 or power < -4 then power, count, shown = significant(number, digits, 7), 7, 0
    while count > 1 and digits(count - 1) = asc("0")
      count -= 1
    wend
    var low = __min_signed(shown - count + 1, 0)
    after = write_places(after, digits, count, shown, __max_signed(shown, 0), low)
    if low = 0 after -= 1
    if shown <> power after = write_exponent(after, asc("e"), power)
  end if
  return strings.copy_span(text, after - @text(0))
end function

' A field of `print using`; `width` and `sign` are as for an integer. A number that does not fit is shown as stars.
sub put_single_field(target as any, number as single, decimals, width, padding, sign)
  dim digits(8) as ubyte, place_text(1) as ubyte
  dim count = 9, power = 99
  if special_name(number) = nil then
    power = significant(number, digits, 9)
    if power + decimals >= 0 then
      count = __min_signed(power + decimals + 1, 9)
      power = significant(number, digits, count)
    else
      ' Less than the last place: it rounds to that place or to nothing.
      count = -(power + decimals = -1 and digits(0) >= asc("5"))
      digits(0) = asc("1")
      power = -decimals
    end if
  end if
  if bits_of(number) < 0 then
    if sign = 0 width -= 1
    sign = asc("-")
  end if
  var high = __max_signed(power, 0), fraction = decimals - (decimals > 0)
  var spare = width - fraction - high - 1
  if spare < 0 then
    printer.put_repeated(target, asc("*"), width - fraction - (sign <> 0))
    if decimals printer.put_byte(target, asc("."))
    printer.put_repeated(target, asc("*"), decimals)
    return
  end if
  if padding = asc(" ") printer.put_repeated(target, padding, spare)
  printer.put_character(target, sign)
  if padding = asc("0") printer.put_repeated(target, padding, spare)
  for place = high to -decimals step -1
    if place = -1 printer.put_byte(target, asc("."))
    write_places(place_text, digits, count, power, place, place)
    printer.put_byte(target, place_text(0))
  next
end sub

function val(text as string) as single
  dim mantissa as uinteger, is_minus as boolean, has_point as boolean, power as integer
  dim at as const ubyte ptr
  at, is_minus = numerals.after_sign(text)
  do
    dim digit as uinteger = at(0) - asc("0")
    if digit <= 9 then
      ' Digits that no longer fit are beyond a single's precision.
      if mantissa < 400_000_000 then mantissa = mantissa * 10 + digit else power += 1
      if has_point power -= 1
    else if at(0) = asc(".") and not has_point then
      has_point = true
    else if at(0) <> asc("_") then
      exit do
    end if
    at += 1
  loop
  if (at(0) or 32) = asc("e") andalso at(1) <> asc(" ") power += __max_signed(__min_signed(val%(at + 1), 999), -999)
  val = float_text.from_decimal(mantissa, power)
  if is_minus val = -val
end function

function from_ulongint(low, high) as single
  return float.from_scaled(high, low, 0)
end function

dim shared random_state as uinteger = &h2545_F491

' A negative argument is a seed, 0 asks for a random one, and a positive one goes on with the sequence.
function rnd(request = 1) as single
  if request < 0 random_state = request * 69069
  if request = 0 random_state = getrnd() or 1
  ' Marsaglia's xorshift, which never reaches 0.
  random_state xor= random_state shl 13
  random_state xor= random_state shr 17
  random_state xor= random_state shl 5
  return float.from_scaled(0, random_state shr 8, -24)
end function
