class Raises:
    def solve(self, task):
        raise RuntimeError("on purpose")
