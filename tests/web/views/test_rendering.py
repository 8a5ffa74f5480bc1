import os

import pytest


@pytest.mark.parametrize("path", ["/ui/admin/people", "/ui/admin/recipients"])
def test_a_page_can_name_a_data_folder_that_is_not_utf_8(client, service, path):
    service.settings.data_dir /= os.fsdecode("Büro".encode("cp1252"))
    service.settings.smtp_url = None
    assert "B?ro" in client.get(path).text
