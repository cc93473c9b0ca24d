"""The families of pair copulas, by name."""

from .base import Family
from .bb1 import BB1
from .bb6 import BB6
from .bb7 import BB7
from .bb8 import BB8
from .clayton import Clayton
from .frank import Frank
from .gaussian import Gaussian
from .gumbel import Gumbel
from .independence import Independence
from .joe import Joe
from .nonparametric import Nonparametric
from .skew_elliptical import SkewNormal, SkewT
from .skewed import SkewBB1, SkewGumbel
from .student import Student
from .tawn import Tawn

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Independence(),
        Gaussian(),
        Student(),
        Clayton(),
        Gumbel(),
        Frank(),
        Joe(),
        BB1(),
        BB6(),
        BB7(),
        BB8(),
        Tawn(),
        SkewGumbel(),
        SkewBB1(),
        SkewNormal(),
        SkewT(),
        Nonparametric(),
    )
}
