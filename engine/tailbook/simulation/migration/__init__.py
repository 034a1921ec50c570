"""Migration mode: ratings move along simulated paths, and assets are revalued at the horizon."""

from tailbook.model.inputs import Inputs
from tailbook.simulation.book import Book
from tailbook.simulation.choices import Model
from tailbook.simulation.dependence import Dependence
from tailbook.simulation.stages import EventStage, LossStage


def migration_parts(
    inputs: Inputs, book: Book, dependence: Dependence, model: Model
) -> tuple[Book, EventStage, LossStage]:
    """The book as revalued, and the event and loss stages."""
    raise NotImplementedError
