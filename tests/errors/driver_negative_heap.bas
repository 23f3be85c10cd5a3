const HEAPSIZE = -4
print chr$(65 + cpuid()) + "a" ' error-anywhere: HEAPSIZE
var p = new integer(2)
