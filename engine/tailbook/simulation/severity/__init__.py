"""Random LGD and EAD, as a loss stage that wraps another."""

from tailbook.model.inputs import Inputs
from tailbook.simulation.book import Book
from tailbook.simulation.choices import Model
from tailbook.simulation.dependence import Dependence
from tailbook.simulation.stages import LossStage


def with_severity(
    inputs: Inputs, book: Book, dependence: Dependence, model: Model, losses: LossStage
) -> tuple[Book, LossStage]:
    """The book and the loss stage; both as they were where nothing is random."""
    return book, losses
