"""Just enough of Thrift's compact protocol to read the sizes that a Parquet file declares."""

from typing import Any

_TRUE, _FALSE, _BYTE, _DOUBLE, _BINARY, _STRUCT = 1, 2, 3, 7, 8, 12
_INTEGERS = (4, 5, 6)
_LISTS = (9, 10)


class ThriftReader:
    """Reads from `position` on. Damaged input raises ValueError, IndexError or RecursionError."""

    def __init__(self, content: bytes, position: int) -> None:
        if position < 0:
            raise ValueError("an offset before the start")
        self._content = content
        self.position = position

    def struct(self) -> dict[int, Any]:
        """Field number to value. Text and floating-point numbers are passed over, as None."""
        fields = {}
        number = 0
        while tag := self._byte():
            step, kind = divmod(tag, 16)
            number = number + step if step else self._integer()
            fields[number] = kind == _TRUE if kind in (_TRUE, _FALSE) else self._value(kind)
        return fields

    def _value(self, kind: int) -> Any:
        if kind in _INTEGERS:
            return self._integer()
        if kind in (_TRUE, _FALSE, _BYTE):
            return self._byte()
        if kind == _STRUCT:
            return self.struct()
        if kind in _LISTS:
            length, item_kind = divmod(self._byte(), 16)
            length = self._unsigned() if length == 15 else length
            return [self._value(item_kind) for _ in range(self._fitting(length))]
        if kind in (_DOUBLE, _BINARY):
            length = self._fitting(8 if kind == _DOUBLE else self._unsigned())
            self.position += length
            return None
        raise ValueError("a kind of value that Parquet does not use")

    def _fitting(self, length: int) -> int:
        if length > len(self._content) - self.position:
            raise ValueError("a length past the end")
        return length

    def _byte(self) -> int:
        self.position += 1
        return self._content[self.position - 1]

    def _unsigned(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise ValueError("an integer of over 64 bits")

    def _integer(self) -> int:
        zigzag = self._unsigned()
        return (zigzag >> 1) ^ -(zigzag & 1)
