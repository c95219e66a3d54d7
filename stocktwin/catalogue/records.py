"""All that is known of a business, joined by item."""

from dataclasses import dataclass, field

from stocktwin.catalogue.calendar import Calendar, Launches
from stocktwin.catalogue.items import Items
from stocktwin.catalogue.sales import Sales
from stocktwin.catalogue.stock import OwnForecast, Stock, StockOuts
from stocktwin.catalogue.supply import Offers, Purchases, SupplierTerms
from twin.common.arrays import Ints
from twin.scenario.schema import Site


@dataclass(frozen=True)
class Catalogue:
    sales: Sales
    sites: list[Site]
    items: Items
    item_of_sale: Ints
    stock: Stock | None
    stock_outs: StockOuts
    own_forecast: OwnForecast | None
    assumed: dict[str, str]  # by field, in words
    spellings: dict[str, str] = field(default_factory=dict)  # of sites and products, where the files' differs from ours
    suppliers: dict[tuple[str, str], SupplierTerms] = field(default_factory=dict)  # by supplier and site
    offers: Offers | None = None
    purchases: Purchases | None = None
    calendar: Calendar = field(default_factory=Calendar)
    launches: Launches = field(default_factory=Launches)

    @property
    def assumptions(self) -> list[str]:
        left_out = self.sales.left_out
        return [*self.assumed.values(), *([f"that it does not matter that {left_out}"] if left_out else [])]
