"""Prints, as JSON, what TensorBoard's own reader and hparams plugin find in a folder."""

import base64
import json
import sys
from collections.abc import Callable

from tensorboard import context, plugin_util
from tensorboard.backend.event_processing import data_provider, plugin_event_multiplexer
from tensorboard.plugins import base_plugin
from tensorboard.plugins.hparams import api_pb2, backend_context, list_session_groups
from tensorboard.util import tensor_util

folder = sys.argv[1]
# With purging off, an abandoned step that is still in the files would show.
events = plugin_event_multiplexer.EventMultiplexer(purge_orphaned_data=sys.argv[2] == "purge")
events.AddRunsFromDirectory(folder).Reload()


def series(plugin: str, convert: Callable) -> dict[str, list]:
    return {
        tag: [[e.step, convert(tensor_util.make_ndarray(e.tensor_proto))] for e in events.Tensors(".", tag)]
        for tag in events.PluginRunToTagToContent(plugin).get(".", {})
    }


found = {
    "scalars": series("scalars", lambda value: value.item()),
    # Rows of left edge, right edge and count.
    "histograms": series("histograms", lambda value: value.tolist()),
    "images": series("images", lambda value: [int(value[0]), int(value[1]), base64.b64encode(value[2]).decode()]),
    "text": series("text", lambda value: plugin_util.markdown_to_safe_html(value.item())),
}

provider = data_provider.MultiplexerDataProvider(events, folder)
backend = backend_context.Context(base_plugin.TBContext(data_provider=provider))
request = api_pb2.ListSessionGroupsRequest(slice_size=10, allowed_statuses=api_pb2.Status.values())
(row,) = list_session_groups.Handler(context.RequestContext(), backend, "", request).run().session_groups
hyperparameters = {name: getattr(value, value.WhichOneof("kind")) for name, value in row.hparams.items()}
metrics = {metric.name.tag: metric.value for metric in row.metric_values}

print(json.dumps({**found, "hyperparameters": hyperparameters, "metrics": metrics}))
