PUB main | key
  key := ina
  case key
    1: outa := 1
    outa := 2                   ' error: match
    other: outa := 3
    2: outa := 4                ' error: other
  case_fast key
    key + 1: outa := 5          ' error: constants
