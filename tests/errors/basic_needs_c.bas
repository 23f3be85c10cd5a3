mount "/sd", _vfs_open_sdcard() ' error: supported
dim driver as class using "driver.c" ' error: supported
get #2, 1, driver ' error: position
