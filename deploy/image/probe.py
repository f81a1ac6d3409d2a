"""The containers' health check, since the image has no curl: `probe.py PORT`."""

import sys
from http.client import HTTPConnection

connection = HTTPConnection("127.0.0.1", int(sys.argv[1]), timeout=4)
try:
    connection.request("GET", "/readyz")
    response = connection.getresponse()
except OSError as error:
    sys.exit(f"no answer on port {sys.argv[1]}: {error}")
print(response.read().decode(), end="")
sys.exit(response.status != 200)
