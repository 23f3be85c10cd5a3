' Each faulty line is reported once, and spoils no other.
CON
  LIMIT := 10                   ' error: defined

VAR
  long total = 3                ' error: DAT

PUB main | i
  repeat i from 0 to            ' error: value
    if total = LIMIT            ' error: ==
      quit
    else
      total += cuont            ' error: cuont

PRI count
  repaet 3                      ' error: repeat
  outa + 1                      ' error: statement
