"""Five clients of the live page on loopback, one of them stalled, for ten minutes at most."""

import http.client
import sys
import time

if __name__ == "__main__":
    stalled, *readers = (
        http.client.HTTPConnection("127.0.0.1", int(sys.argv[1])) for _ in range(5)
    )
    stalled.connect()
    stalled.send(b"GET /chart.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 300)
    for _ in range(3000):
        for reader in readers:
            reader.request("GET", "/state")
            reader.getresponse().read()
        time.sleep(0.2)
