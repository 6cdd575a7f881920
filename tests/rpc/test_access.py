"""Health, reflection, and who may call."""

import grpc
import pytest
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from support.api import SERVICE, box, refused
from support.processes import TIMEOUT

TOKEN = "correct-horse-battery"


def is_serving(client, service=""):
    request = health_pb2.HealthCheckRequest(service=service)
    response = health_pb2_grpc.HealthStub(client.channel).Check(request, timeout=TIMEOUT)
    return response.status == response.SERVING


def reflect(client, **request):
    [response] = reflection_pb2_grpc.ServerReflectionStub(client.channel).ServerReflectionInfo(
        iter([reflection_pb2.ServerReflectionRequest(**request)]),
        metadata=client.metadata,
        timeout=TIMEOUT,
    )
    return response


def status_of_empty_call(client, method):
    try:
        response = getattr(client, method.name)()
        if method.server_streaming:
            list(response)
    except grpc.RpcError as error:
        return error.code()
    return StatusCode.OK


@pytest.fixture(params=["plain", "tls"])
def guarded(request, deopt):
    """A server that demands TOKEN, with the `authority` that a client must trust."""
    flags, authority = [], None
    if request.param == "tls":
        certificate, key = deopt.certificate()
        flags = ["--tls-cert", certificate, "--tls-key", key]
        authority = certificate.read_bytes()
    server = deopt.serve("--in-memory", *flags, log_level="debug", env={"DEOPT_TOKEN": TOKEN})
    server.authority = authority
    return server


def test_health_answers_for_the_server_and_its_service(api):
    assert is_serving(api)
    assert is_serving(api, SERVICE.full_name)


def test_reflection_describes_the_service(api):
    services = reflect(api, list_services="").list_services_response.service
    assert SERVICE.full_name in [service.name for service in services]
    files = reflect(api, file_containing_symbol=SERVICE.full_name).file_descriptor_response
    assert all(method.name.encode() in files.file_descriptor_proto[0] for method in SERVICE.methods)


def test_only_health_answers_without_the_token(guarded, connect):
    for token in (None, "", "wrong", TOKEN[:-1], TOKEN + "x", TOKEN.upper()):
        client = connect(guarded.address, token=token, authority=guarded.authority)
        for method in SERVICE.methods:
            assert status_of_empty_call(client, method) == StatusCode.UNAUTHENTICATED, method.name
        with refused(StatusCode.UNAUTHENTICATED):
            reflect(client, list_services="")
        assert is_serving(client)


def test_token_opens_every_method_and_stays_out_of_the_log(guarded, connect):
    client = connect(guarded.address, token=TOKEN, authority=guarded.authority)
    for method in SERVICE.methods:
        status = status_of_empty_call(client, method)
        assert status in (StatusCode.OK, StatusCode.INVALID_ARGUMENT), method.name
    assert reflect(client, list_services="").list_services_response.service
    session = client.create(box(budget=5))
    client.work(session)
    with refused(StatusCode.UNAUTHENTICATED):
        connect(guarded.address, token=TOKEN + "x", authority=guarded.authority).ListSessions()

    guarded.terminate()
    guarded.finish()
    assert session in guarded.err
    assert TOKEN not in guarded.out + guarded.err


def test_listening_beyond_loopback_needs_a_token(deopt):
    # No machine has this address (RFC 5737), so even a server without the check opens no port.
    refusal = deopt("serve", "--in-memory", "--listen", "192.0.2.1:0", status=2)
    assert "needs a token" in refusal.err
    assert "--insecure" in refusal.err
