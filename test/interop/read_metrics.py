"""Prints what Prometheus's own parser makes of a /metrics page. usage: read_metrics.py FILE"""

import json
import sys
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

families = text_string_to_metric_families(Path(sys.argv[1]).read_text())
print(json.dumps({f.name: {"type": f.type, "samples": [sample[:3] for sample in f.samples]} for f in families}))
