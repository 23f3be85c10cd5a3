' Fields that overflow, points between runs, and numbers in fields for text.
print using "[##] [##] [+##] [%%]"; 123, -12, 123, 123
print using "[%%.%%] [##.%%] [%%%.%]"; 3.14159, 1.5, -1.5
print using "[###.##] [###.###]"; 123, -5
print using "[\  \] [\>>>>\] [\======\]"; 123456, 42, 42
print using "[##] [+###]"; "abcd", "ab"
