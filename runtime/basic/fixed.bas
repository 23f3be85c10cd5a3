' Singles as 16.16 fixed point, for `--fixedreal`. Results are cut towards zero, and a product that overflows wraps round.

class float using "float"

function with_sign(magnitude, sign)
  return (magnitude xor (sign shr 31)) - (sign shr 31)
end function

function product(a, b)
  dim as uinteger high, low
  high, low = __mul_wide(abs a, abs b)
  return with_sign(high shl 16 or low shr 16, a xor b)
end function

' A quotient that does not fit is the largest number of its sign.
function quotient(a, b)
  dim as uinteger dividend = abs a, divisor = abs b, whole = &h7FFF_FFFF, rest
  if dividend shr 15 < divisor then whole, rest = __div_wide(dividend shr 16, dividend shl 16, divisor)
  return with_sign(whole, a xor b)
end function

function root(a)
  if a <= 0 return 0
  ' The root of the long has half the fraction; long division finds the other eight bits.
  root = sqrt a
  var rest = a - root * root
  for i = 1 to 8
    rest shl= 2
    root shl= 1
    if rest > 2 * root then
      rest -= 2 * root + 1
      root += 1
    end if
  next
end function

function to_float(a) as any
  return float.scale(float.from_int(a), -16)
end function

function from_float(a as any)
  return float.rounded(float.scale(a, 16))
end function
