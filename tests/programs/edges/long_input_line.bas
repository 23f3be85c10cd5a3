' A line is read in chunks, and may be longer than one.
const HEAPSIZE = 2000
dim text$
input text$
print len(text$); " "; right$(text$, 5)
