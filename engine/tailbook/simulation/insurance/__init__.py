"""Policy terms and reinsurance, as a loss stage that wraps another."""

from tailbook.model.inputs import Inputs
from tailbook.simulation.book import Book
from tailbook.simulation.stages import LossStage


def with_insurance(inputs: Inputs, book: Book, losses: LossStage) -> tuple[Book, LossStage]:
    """The book and the loss stage; both as they were without policies or treaties."""
    return book, losses
