H

driver-20260101120000-0000*
sleep
600BannR
0123456789abcdef 

driver-20260101120000-0000*fixture