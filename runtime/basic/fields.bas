' The fields of `print using`.

class printer using "basic/print"
class strings using "basic/strings"

' `align` is the share of the padding that goes on the left, in halves.
sub put_text_field(target as any, text as string, width, align)
  dim length
  text, length = strings.left_span(text, width)
  var before = (width - length) * align shr 1
  printer.put_repeated(target, asc(" "), before)
  printer.put_span(target, text, length)
  printer.put_repeated(target, asc(" "), width - length - before)
end sub

' A number in a field for text is blotted out, not cut short.
sub put_numeral_field(target as any, text as string, width, align)
  if len(text) > width then printer.put_repeated(target, asc("#"), width) else put_text_field(target, text, width, align)
end sub

' `sign` is what stands for "not negative" in a place of its own, or 0 if the field has no such place.
' Zeros make up `least` digits. A number that does not fit has its first digit blotted out, or with `blots` all.
sub put_digits_field(target as any, digits as ubyte ptr, count, is_negative, width, padding, sign, least, blots)
  if is_negative then
    if sign = 0 width -= 1
    sign = asc("-")
  end if
  if width = 0 then
    printer.put_byte(target, asc("#"))
    return
  end if
  if count > width then
    digits += count - width
    digits(0) = asc("#")
    if blots bytefill(digits, asc("#"), width)
    count = width
  end if
  if padding = asc("0") least = width
  if padding = asc(" ") printer.put_repeated(target, padding, width - __max_signed(count, least))
  printer.put_character(target, sign)
  if least printer.put_repeated(target, asc("0"), least - count)
  printer.put_span(target, digits, count)
end sub

sub put_magnitude_field(target as any, magnitude as uinteger, is_negative, width, padding, sign, least, blots)
  dim buffer(10) as ubyte
  var digits = printer.decimal(magnitude, @buffer(10))
  put_digits_field(target, digits, @buffer(10) - digits, is_negative, width, padding, sign, least, blots)
end sub

sub put_unsigned_field(target as any, number as uinteger, width, padding, sign, least, blots)
  put_magnitude_field(target, number, false, width, padding, sign, least, blots)
end sub

sub put_integer_field(target as any, number, width, padding, sign, least, blots)
  put_magnitude_field(target, abs number, number < 0, width, padding, sign, least, blots)
end sub
