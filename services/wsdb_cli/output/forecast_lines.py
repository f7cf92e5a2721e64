"""What devices would lose, as a screenful."""

from collections.abc import Iterator

from wsdb_directory.forecasts import Forecast


def forecast_lines(forecast: Forecast, most_accounts: int, most_devices: int) -> Iterator[str]:
    yield forecast.words
    for account in forecast.accounts[:most_accounts]:
        yield f"  {account.account}: {account.words}"
        for device in (listed := account.devices[:most_devices]):
            yield f"    {device.fcc_id} {device.serial}: {device.words}"
        if (more := account.devices_losing - len(listed)) > 0:
            yield f"    and {more:,} more"
    if (more := len(forecast.accounts) - most_accounts) > 0:
        yield f"  and {more:,} more accounts"
