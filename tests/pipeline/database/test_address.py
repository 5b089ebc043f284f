import pytest

from pipeline.database.address import Database
from schemas.errors import UsageError


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:top@secret@127.0.0.1/results",
        "postgresql://me:top/secret@127.0.0.1/results",
        "postgresql://me:top?secret@127.0.0.1/results",
        "postgresql://me:100%secret@127.0.0.1/results",
        "postgresql://me:secret/results",
        "postgresql://127.0.0.1/results?pasword=secret",
        "mysql://me:secret@127.0.0.1/results",
        "secret",
    ],
)
def test_a_malformed_address_is_refused_and_not_repeated(url):
    with pytest.raises(UsageError, match="postgresql://USER") as refusal:
        Database.at(url)
    assert "secret" not in str(refusal.value)
    assert refusal.value.__suppress_context__ or not refusal.value.__context__


def test_the_password_is_decoded_and_never_shown():
    database = Database.at("postgres://me:top%40secret@127.0.0.1:5433/results?sslmode=require")
    assert database.keywords["password"] == "top@secret"
    assert "secret" not in repr(database) + database.cause_of(ValueError("no top@secret here"))
