import gc
import logging
import math

import psutil
import pytest
import trustme

from hotpilot.base.clock import Clock
from hotpilot.base.errors import InputError
from hotpilot.base.quality import ABSENT, bad
from hotpilot.base.times import HOUR
from hotpilot.store.catalog import publish_catalog
from hotpilot.store.sealing import seal
from hotpilot.uplinks import mqtt
from tests.support.mosquitto import Mosquitto, Subscriber
from tests.support.outputs import RESULTS, add_alarm, add_scans, configure, scan, serving
from tests.support.processes import HOTPILOT, free_port, running, wait_for


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server


@pytest.fixture
def subscriber(broker):
    with Subscriber(broker.port) as client:
        yield client


@pytest.fixture
def linked(rig_file, broker, store, monkeypatch):
    monkeypatch.setattr(mqtt, "_SAVE_INTERVAL", 0.5)
    rig = configure(rig_file, "mqtt", url=f"mqtt://127.0.0.1:{broker.port}")
    publish_catalog(store, rig)
    return rig


def seqs(subscriber, *topics):
    return [message["seq"] for message in subscriber.on(*topics)]


def test_readings_results_and_alarms_arrive_as_json(linked, store, subscriber):
    time = 1_772_431_200_000_000
    add_scans(
        store,
        [
            scan(time, 650.5, math.nan, status=(0, bad("open circuit"))),
            scan(time, math.nan, 120, status=(ABSENT, 0)),
            scan(time, 0.98, stream=RESULTS),
        ],
    )
    add_alarm(store)
    with serving(mqtt, linked, store):
        wait_for(lambda: subscriber.on("results"))
    assert subscriber.on("readings")[0] == {
        "rig": "sabiyah",
        "seq": 1,
        "time": "2026-03-02T06:00:00.000000Z",
        "source": "device:temperatures",
        "values": {
            "gas_in_temp": {"value": 650.5, "quality": "good", "reason": ""},
            "gas_out_temp": {"value": None, "quality": "bad", "reason": "open circuit"},
        },
    }
    assert list(subscriber.last("readings")["values"]) == ["gas_out_temp"]
    assert subscriber.last("results")["values"]["gamma"]["value"] == 0.98
    alarm = subscriber.last("alarms")
    assert (alarm["alarm"], alarm["state"], alarm["notify"]) == ("gamma_falling", "active", True)
    assert {message.qos for message in subscriber.messages} == {1}
    wait_for(lambda: subscriber.on("status") == [{"state": "online"}, {"state": "offline"}])


def test_all_that_was_missed_follows_in_order(linked, store, broker, subscriber, caplog):
    def add(count):
        pairs = ((scan(n, n, n), scan(n, 1, stream=RESULTS)) for n in range(count // 2))
        add_scans(store, (row for pair in pairs for row in pair))
        return add_alarm(store)

    def caught_up():
        return store.state(mqtt.CURSOR) == {"scans": store.head(), "events": store.events_head()}

    with serving(mqtt, linked, store):
        alarms = [add(2000)]
        wait_for(lambda: subscriber.on("readings"))
        broker.stop()
        alarms.append(add(500))
        wait_for(lambda: "trying again" in caplog.text)
        broker.start()
        wait_for(caught_up)
    alarms.append(add(100))
    with serving(mqtt, linked, store):
        wait_for(lambda: 2600 in seqs(subscriber, "results"))
    heard = seqs(subscriber, "readings", "results")
    assert list(dict.fromkeys(heard)) == list(range(1, 2601))
    assert heard[heard.index(2500) :] == list(range(2500, 2601)), "a clean restart repeats none"
    assert list(dict.fromkeys(seqs(subscriber, "alarms"))) == alarms


@pytest.mark.parametrize(("start", "first"), [("now", 303), ("now-150m", 202), ("2001-01-01", 2)])
def test_the_first_connection_begins_at_the_start_and_later_ones_go_on(
    rig_file, store, broker, subscriber, start, first
):
    rig = configure(rig_file, "mqtt", url=f"mqtt://127.0.0.1:{broker.port}", start=start)
    now = Clock().now()
    past = [now - hours * HOUR + n for hours in (4, 3, 2) for n in range(100)]
    add_scans(store, (scan(time, 1, 2) for time in [now + 9000 * HOUR, *past]))
    seal(store, 1, 0, now, 300)
    add_scans(store, [scan(now - HOUR, 1, 2)])
    alarms = [add_alarm(store, ago=3 * HOUR)]
    with serving(mqtt, rig, store):
        wait_for(lambda: store.state(mqtt.CURSOR))
    add_scans(store, [scan(now - HOUR + 1, 1, 2)])
    alarms.append(add_alarm(store, ago=HOUR))
    with serving(mqtt, rig, store):
        wait_for(lambda: 303 in seqs(subscriber, "readings"))
    assert seqs(subscriber, "readings") == list(range(first, 304))
    assert seqs(subscriber, "alarms") == alarms[first > 2 :]


def test_retained_state_is_the_newest_and_returns_to_a_broker_that_lost_it(linked, store, broker):
    now = Clock().now()
    add_scans(store, [scan(now - HOUR, 651, 120), scan(now - 2 * HOUR, 1, 1)])
    with serving(mqtt, linked, store):
        with Subscriber(broker.port, "early") as early:
            wait_for(lambda: early.on("state/alarms"))
        broker.stop(forget=True)
        broker.start()
        with Subscriber(broker.port, "witness") as witness:
            wait_for(lambda: witness.on("state/alarms"))
        with Subscriber(broker.port, "late") as late:
            wait_for(lambda: len(late.messages) == 3)
    assert all(message.retain for message in late.messages[:3])
    assert late.on("status")[0] == {"state": "online"}
    value = late.last("state/values")["values"]["gas_in_temp"]
    assert (value["value"], value["unit"], value["quality"]) == (651, "°C", "uncertain")
    assert value["reason"].startswith("stale")
    assert late.last("state/alarms")["alarms"]["gamma_falling"]["state"] == "cleared"


def test_the_will_tells_of_a_killed_uplink(linked, rig_file, subscriber, tmp_path):
    command = HOTPILOT, "run", "--only", "uplink", "--rig", rig_file
    with running(*command, log=tmp_path / "log") as daemon:
        wait_for(lambda: subscriber.on("state/alarms"))
        for child in psutil.Process(daemon.pid).children():
            child.kill()
        wait_for(lambda: len(subscriber.on("status")) == 3)
    assert [m["state"] for m in subscriber.on("status")][:3] == ["online", "offline", "online"]


@pytest.fixture
def secure_broker(tmp_path):
    """Demands TLS, a client certificate and a password on `port`; `open_port` has no TLS."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other-ca.pem")
    for name, host in (("server", "127.0.0.1"), ("client", "rig.example.com")):
        pem = authority.issue_cert(host).private_key_and_cert_chain_pem
        pem.write_to_path(tmp_path / f"{name}.pem")
    server = tmp_path / "server.pem"
    open_port = free_port()
    settings = f"cafile {tmp_path}/ca.pem", f"certfile {server}", f"keyfile {server}"
    settings += "require_certificate true", f"listener {open_port} 127.0.0.1"
    with Mosquitto(tmp_path, *settings, login=LOGIN) as broker:
        broker.open_port = open_port
        yield broker


LOGIN = ("rig", "s3cret@/:#")


def secure(rig_file, broker, password=LOGIN[1], host="127.0.0.1", ca_file="ca.pem"):
    url = f"mqtts://rig:{password}@{host}:{broker.port}"
    return configure(rig_file, "mqtt", url=url, ca_file=ca_file, cert_file="client.pem")


def test_tls_with_a_password_and_a_client_certificate(rig_file, store, secure_broker):
    add_scans(store, [scan(0, 1, 2)])
    with (
        Subscriber(secure_broker.open_port, login=LOGIN) as subscriber,
        serving(mqtt, secure(rig_file, secure_broker), store),
    ):
        assert wait_for(lambda: seqs(subscriber, "readings")) == [1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"password": "s3cret"}, "Not authorized"),
        ({"ca_file": "other-ca.pem"}, "certificate verify failed"),
        ({"host": "localhost"}, "Hostname mismatch"),
    ],
)
# After a failed handshake, paho leaves its socket to the garbage collector.
@pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning")
def test_a_refusal_is_logged_without_the_password(
    rig_file, store, secure_broker, caplog, change, cause
):
    caplog.set_level(logging.DEBUG)
    add_scans(store, [scan(0, 1, 2)])
    with serving(mqtt, secure(rig_file, secure_broker, **change), store):
        wait_for(lambda: cause in caplog.text)
    gc.collect()
    assert "s3cret" not in caplog.text
    assert store.state(mqtt.CURSOR) == {"scans": 0, "events": 0}


@pytest.mark.parametrize(
    ("keys", "mistake"),
    [
        ({"url": "http://user:s3cret@host"}, "mqtt.url: must be a URL such as mqtt://"),
        ({"url": "mqtt://user:s3cret"}, "mqtt.url: must be a URL"),
        ({"url": "mqtt://user:s3cret@host:70000"}, "mqtt.url: the port"),
        ({"url": "mqtt://user:s3cret@host/topic"}, "nothing after the port"),
        ({"url": "mqtt://user:s3cret@a..b"}, "mqtt.url: must be a URL"),
        ({"url": "mqtt://host", "start": "yesterday"}, "mqtt.start: 'yesterday' is not a time"),
        ({"url": "mqtt://host", "ca_file": "rig.toml"}, "mqtt.ca_file: .*mqtts://"),
        ({"url": "mqtts://host", "key_file": "rig.toml"}, "mqtt.key_file: needs a cert_file"),
        ({"url": "mqtts://host", "ca_file": "absent.pem"}, "mqtt.ca_file: there is no file"),
        ({"url": "mqtts://host", "ca_file": "rig.toml"}, "mqtt.ca_file: no PEM certificate"),
        ({"url": "mqtts://host", "cert_file": "rig.toml"}, "mqtt.cert_file: .*PEM"),
    ],
)
def test_a_wrong_setting_is_found_before_the_start(rig_file, keys, mistake):
    with pytest.raises(InputError, match=mistake) as error:
        mqtt.preflight(configure(rig_file, "mqtt", **keys))
    assert "s3cret" not in str(error.value)
