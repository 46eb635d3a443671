"""The checksums that a config may name. bus/checksums.py has the rule of each."""

CHECKSUM_KINDS = (
    "crc8_j1850",
    "toyota",
    "honda",
    "hyundai",
    "ford",
    "subaru",
    "subaru_preglobal",
    "tesla",
    "psa",
    "vw_pq",
    "vw_mqb",
    "vw_meb",
    "vw_mlb",
    "autosar_p01",
    "autosar_p02",
    "autosar_p05",
    "autosar_p11",
)
