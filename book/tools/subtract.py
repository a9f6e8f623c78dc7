"""The difference of two coherence sections."""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.dataset import Product, quantity, whole
from sfcrs.core.parameters import InputFile, parameter


class Options(Filter):
    other: InputFile = parameter("what to take from the input")


@program("subtract.py", Options, __doc__, "< a.rsf other=b.rsf > difference.rsf", "subtract.py < a.rsf other=b.rsf")
def main(job: Job[Options]) -> None:
    data = job.read_input()
    product = Product(tuple(map(data.header.axis, (1, 2, 3))), quantity("difference", "Difference in coherence"))
    job.save(None, product, whole(data) - whole(job.files.rsf_input(job.given.other, "other")))


if __name__ == "__main__":
    main()
