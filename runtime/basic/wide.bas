' 64-bit integers. Each is two longs, the low one first; the operations are named after those of the IR.

class fields using "basic/fields"
class numerals using "basic/numerals"
class printer using "basic/print"

type half as uinteger

function wide_add(a_low as half, a_high, b_low as half, b_high) as half, half
  var low = a_low + b_low
  return low, a_high + b_high - (low < a_low)
end function

function wide_sub(a_low as half, a_high, b_low as half, b_high) as half, half
  return a_low - b_low, a_high - b_high + (a_low < b_low)
end function

function wide_and(a_low, a_high, b_low, b_high) as half, half
  return a_low and b_low, a_high and b_high
end function

function wide_or(a_low, a_high, b_low, b_high) as half, half
  return a_low or b_low, a_high or b_high
end function

function wide_xor(a_low, a_high, b_low, b_high) as half, half
  return a_low xor b_low, a_high xor b_high
end function

function wide_mul(a_low, a_high, b_low, b_high) as half, half
  dim high, low
  high, low = __mul_wide(a_low, b_low)
  return low, high + a_low * b_high + a_high * b_low
end function

' Counts are taken modulo 64. The bits that cross are shifted in two steps, since a count of 0 must move none.
function wide_shl(low as half, high as half, count) as half, half
  if count and 32 return 0, low shl count
  return low shl count, high shl count or low shr 1 shr not count
end function

function wide_shr(low as half, high as half, count) as half, half
  if count and 32 return high shr count, 0
  return low shr count or high shl 1 shl not count, high shr count
end function

function wide_sar(low as half, high, count) as half, half
  if count and 32 return high shr count, high shr 31
  return low shr count or high shl 1 shl not count, high shr count
end function

' Negative, zero or positive, as the first is less than the second, equal, or more.
function order_unsigned(a_low as half, a_high as half, b_low as half, b_high as half)
  if a_high <> b_high return (a_high < b_high) or 1
  return (a_low < b_low) - (a_low > b_low)
end function

function order_signed(a_low, a_high, b_low, b_high)
  return order_unsigned(a_low, a_high xor &h8000_0000, b_low, b_high xor &h8000_0000)
end function

' Negates if `sign` is negative.
function with_sign(low, high, sign) as half, half
  sign shr= 31
  return wide_sub(low xor sign, high xor sign, sign, sign)
end function

function magnitude(low, high) as half, half
  return with_sign(low, high, high)
end function

' The quotient, then the remainder. As with longs, dividing by zero gives all ones and leaves the dividend.
function divide(a_low as half, a_high as half, b_low as half, b_high as half) as half, half, half, half
  dim as half low, rest
  if b_high = 0 then
    if b_low = 0 return -1, -1, a_low, a_high
    low, rest = __div_wide(a_high mod b_low, a_low, b_low)
    return low, a_high / b_low, rest, 0
  end if
  ' The quotient fits a long.
  for shift = 32 - __bit_length(b_high) to 0 step -1
    low += low
    if order_unsigned(a_low, a_high, wide_shl(b_low, b_high, shift)) >= 0 then
      a_low, a_high = wide_sub(a_low, a_high, wide_shl(b_low, b_high, shift))
      low += 1
    end if
  next
  return low, 0, a_low, a_high
end function

function wide_div_unsigned(a_low, a_high, b_low, b_high) as half, half
  a_low, a_high, b_low, b_high = divide(a_low, a_high, b_low, b_high)
  return a_low, a_high
end function

function wide_rem_unsigned(a_low, a_high, b_low, b_high) as half, half
  a_low, a_high, b_low, b_high = divide(a_low, a_high, b_low, b_high)
  return b_low, b_high
end function

function wide_div_signed(a_low, a_high, b_low, b_high) as half, half
  return with_sign(wide_div_unsigned(magnitude(a_low, a_high), magnitude(b_low, b_high)), a_high xor b_high)
end function

function wide_rem_signed(a_low, a_high, b_low, b_high) as half, half
  return with_sign(wide_rem_unsigned(magnitude(a_low, a_high), magnitude(b_low, b_high)), a_high)
end function

' Of an unsigned number, rounded down.
function root(low, high) as half, half
  dim as half found, square_low, square_high
  for shift = 31 to 0 step -1
    var trial = found or 1 shl shift
    square_high, square_low = __mul_wide(trial, trial)
    if order_unsigned(square_low, square_high, low, high) <= 0 found = trial
  next
  return found, 0
end function

' Writes digits backwards from just before `after`, and gives the address of the first.
function decimal(low, high, after as ubyte ptr) as ubyte ptr
  dim digit, unused
  while high
    low, high, digit, unused = divide(low, high, 10, 0)
    after -= 1
    after(0) = asc("0") + digit
  wend
  return printer.decimal(low, after)
end function

sub put_ulongint(target as any, low, high)
  dim buffer(20) as ubyte
  buffer(20) = 0
  printer.put_text(target, decimal(low, high, @buffer(20)))
end sub

sub put_longint(target as any, low, high)
  if high < 0 printer.put_byte(target, asc("-"))
  put_ulongint(target, magnitude(low, high))
end sub

sub put_wide_field(target as any, low, high, is_signed, width, padding, sign, least, blots)
  dim buffer(20) as ubyte
  dim is_negative = is_signed <> 0 and high < 0
  var digits = decimal(with_sign(low, high, is_negative), @buffer(20))
  fields.put_digits_field(target, digits, @buffer(20) - digits, is_negative, width, padding, sign, least, blots)
end sub

' As `val%`.
function wide_value(text as string) as half, half
  dim is_minus, radix, digit, low, high
  text, is_minus = numerals.after_sign(text)
  text, radix = numerals.after_prefix(text)
  do
    text, digit = numerals.next_digit(text)
    if digit >= radix return with_sign(low, high, is_minus)
    low, high = wide_add(wide_mul(low, high, radix, 0), digit, 0)
  loop
end function
