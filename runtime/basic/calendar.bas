' A clock that `settime` sets, and that runs on from the chip's counter. It starts at the beginning of 1970.

const DAY = 24 * 60 * 60

' Seconds since 1970, less the counter's.
dim shared origin as uinteger

function days_in_month(year, month)
  if month <> 2 return 30 + ((month + month / 8) and 1)
  return 28 - (year mod 4 = 0 and (year mod 100 <> 0 or year mod 400 = 0))
end function

' As in "2023-12-25 01:30:15".
sub settime(moment as string)
  var year = val%(moment), month = val%(mid$(moment, 6, 2)), days = val%(mid$(moment, 9, 2)) - 1
  for earlier = 1970 * 12 to year * 12 + month - 2
    days += days_in_month(earlier / 12, earlier mod 12 + 1)
  next
  var minutes = val%(mid$(moment, 12, 2)) * 60 + val%(mid$(moment, 15, 2))
  origin = days * DAY + minutes * 60 + val%(mid$(moment, 18, 2)) - getsec()
end sub

function date$()
  dim days = (origin + getsec()) / DAY, year = 1970, month = 1
  while days >= days_in_month(year, month)
    days -= days_in_month(year, month)
    if month = 12 then year, month = year + 1, 1 else month += 1
  wend
  return decuns$(year, 4) + "-" + decuns$(month, 2) + "-" + decuns$(days + 1, 2)
end function

function time$()
  var seconds = (origin + getsec()) mod DAY
  return decuns$(seconds / 3600, 2) + ":" + decuns$(seconds / 60 mod 60, 2) + ":" + decuns$(seconds mod 60, 2)
end function
