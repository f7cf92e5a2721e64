import pytest

from tests.kubernetes.site import new_site
from tests.kubernetes.target import UnnamedTargetError, named_target


@pytest.fixture(scope="session")
def site(request, tmp_path_factory):
    try:
        with named_target() as target:
            region, folder = request.getfixturevalue("region"), tmp_path_factory.mktemp("site")
            with new_site(target, folder, region / "files", region / "terrain") as site:
                yield site
                if request.session.testsfailed:
                    print(f"\nThe pods' logs are in {site.namespace.save_logs()}")
    except UnnamedTargetError as error:
        pytest.exit(str(error), returncode=2)
