import pytest

from sideslipd.bus.signals import means_invalid

INVALID = (
    "SNA|ESP_VEHICLE_SPEED_SNA|N/A|Faulty|NoDataExists|No_Data_Exists|Error indicator|Invalid|Unknown|Init|"
    "Not Initialized|Signal not available|NotAvailable|NOT_IN_SPEC|UNDEFINABLE_DATA|Fehler|Sensorfehler|"
    "Initwert|nicht_verbaut|nicht verfügbar|ungültig|kein_Wert_im_Speicher|Unterspannung|Indisponible"
)
VALID = (
    "OK|Valid|No error|NO_FAULT|kein Fehler|fehlerfrei|Default|Initialized|Standstill|ZERO_ANGLE|Gerade|R|"
    "32765 (0x000~0x7FFD valid range)"
)


@pytest.mark.parametrize("label", INVALID.split("|"))
def test_labels_that_spoil_a_sample(label):
    assert means_invalid(label)


@pytest.mark.parametrize("label", VALID.split("|"))
def test_labels_that_do_not(label):
    assert not means_invalid(label)
