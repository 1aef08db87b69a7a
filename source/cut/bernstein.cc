#include <interflux/internal/cut/bernstein.h>
#include <interflux/internal/cut/tensor_basis.h>

#include <deal.II/base/symmetric_tensor.h>

#include <numeric>
#include <optional>

namespace Interflux::internal
{
  namespace
  {
    using Line = std::array<double, max_nodes_1d>;

    /// The @p n basis polynomials at @p t, and their slopes.
    void
    tabulate(const unsigned int n, const double t, Line &values, Line &slopes)
    {
      values = {{1}};
      slopes = {};
      for (unsigned int degree = 1; degree < n; ++degree)
        for (unsigned int k = degree + 1; k-- > 0;)
          {
            const double before = k > 0 ? values[k - 1] : 0;
            slopes[k]           = degree * (before - values[k]);
            values[k] += t * (before - values[k]);
          }
    }

    /// Newton's method from the centre of a box. Empty if it does not settle
    /// near the box and within the cube.
    std::optional<UnitCoordinates> newton(const std::vector<Bernstein> &system,
                                          const UnitCoordinates        &center,
                                          const double                  width)
    {
      UnitCoordinates x = center;
      for (unsigned int step = 0; step < 12; ++step)
        {
          Tensor<2, 3> jacobian = unit_symmetric_tensor<3>();
          Tensor<1, 3> values;
          for (unsigned int i = 0; i < system.size(); ++i)
            {
              UnitCoordinates gradient{};
              values[i] = system[i].evaluate(x, gradient);
              std::copy(
                gradient.begin(), gradient.end(), jacobian[i].begin_raw());
            }
          if (!(std::abs(determinant(jacobian)) > 1e-9 * jacobian[0].norm() *
                                                    jacobian[1].norm() *
                                                    jacobian[2].norm()))
            return {};

          const Tensor<1, 3> update = invert(jacobian) * values;
          for (unsigned int d = 0; d < system.size(); ++d)
            if (x[d] -= update[d]; !(std::abs(x[d] - center[d]) < width))
              return {};
          if (update.norm() < 1e-10)
            return *std::min_element(x.begin(), x.end()) > -1e-9 &&
                       *std::max_element(x.begin(), x.end()) < 1 + 1e-9 ?
                     std::optional(x) :
                     std::nullopt;
        }
      return {};
    }

    /// A common root is also one of any combination, which tells nearly
    /// parallel surfaces apart.
    bool may_have_root(std::vector<Bernstein> system)
    {
      for (std::size_t i = 0; i < system.size(); ++i)
        {
          if (!system[i].may_change_sign())
            return false;
          for (std::size_t j = 0; j < i; ++j)
            system[i].eliminate(system[j]);
          if (!system[i].may_change_sign())
            return false;
        }
      return true;
    }

    /// @p local is the @p system on the box with this @p lower corner, after
    /// some @p splits of the axes in turn.
    void find_in_box(const std::vector<Bernstein> &system,
                     std::vector<Bernstein>        local,
                     UnitCoordinates               lower,
                     const unsigned int            splits,
                     std::vector<UnitCoordinates> &roots)
    {
      if (!may_have_root(local))
        return;

      // An eighth of a cell is small enough for Newton's method, if the cell
      // resolves the surfaces.
      const unsigned int dim = system.size(), axis = splits % dim;
      const double width = std::ldexp(1., -static_cast<int>(splits / dim));
      if (splits == 3 * dim)
        {
          for (unsigned int d = 0; d < dim; ++d)
            lower[d] += width / 2;
          if (const auto root = newton(system, lower, width))
            roots.push_back(*root);
          return;
        }

      std::vector<Bernstein> upper;
      upper.reserve(dim);
      for (Bernstein &polynomial : local)
        upper.push_back(polynomial.split(axis));
      find_in_box(system, std::move(local), lower, splits + 1, roots);
      lower[axis] += width / 2;
      find_in_box(system, std::move(upper), lower, splits + 1, roots);
    }
  } // namespace

  Bernstein::Bernstein(const unsigned int         dim,
                       const unsigned int         n,
                       const std::vector<double> &coefficients)
    : dim(dim)
    , n(n)
    , entries(coefficients.begin(), coefficients.end())
  {
    AssertDimension(entries.size(), Utilities::pow(n, dim));
    AssertIndexRange(n, max_nodes_1d + 1);
  }

  template <typename F>
  void Bernstein::for_lines(const unsigned int axis, const F &f) const
  {
    AssertIndexRange(axis, dim);
    const std::size_t stride = axis == 0 ? 1 : axis == 1 ? n : n * n;
    for (std::size_t block = 0; block < entries.size(); block += n * stride)
      for (std::size_t first = block; first < block + stride; ++first)
        f(first, stride);
  }

  std::array<double, 2> Bernstein::bounds() const
  {
    const auto [lowest, highest] =
      std::minmax_element(entries.begin(), entries.end());
    return {{*lowest, *highest}};
  }

  double Bernstein::size() const
  {
    const auto [lowest, highest] = bounds();
    return std::max(-lowest, highest);
  }

  bool Bernstein::may_change_sign() const
  {
    return std::any_of(entries.begin(), entries.end(), [&](const double entry) {
      return (entry < 0) != (entries[0] < 0);
    });
  }

  bool Bernstein::changes_sign_at_corners() const
  {
    for (unsigned int corner = 1; corner < (1U << dim); ++corner)
      if ((entries[(n - 1) * ((corner & 1U) + n * (corner >> 1 & 1U) +
                              n * n * (corner >> 2))] < 0) != (entries[0] < 0))
        return true;
    return false;
  }

  Bernstein Bernstein::at(const unsigned int axis, const double t) const
  {
    Line values, slopes;
    tabulate(n, t, values, slopes);
    Bernstein result;
    result.dim = dim - 1;
    result.n   = n;
    for_lines(axis, [&](const std::size_t first, const std::size_t stride) {
      double sum = 0;
      for (std::size_t k = 0; k < n; ++k)
        sum += values[k] * entries[first + k * stride];
      result.entries.push_back(sum);
    });
    return result;
  }

  double Bernstein::evaluate(const UnitCoordinates &point,
                             UnitCoordinates       &gradient) const
  {
    std::array<Line, 3> values, slopes;
    for (unsigned int d = 0; d < 3; ++d)
      tabulate(d < dim ? n : 1, point[d], values[d], slopes[d]);

    double result       = 0;
    gradient            = {};
    const double *entry = entries.data();
    for (unsigned int z = 0; z < (dim > 2 ? n : 1); ++z)
      for (unsigned int y = 0; y < (dim > 1 ? n : 1); ++y)
        {
          double value = 0, slope = 0;
          for (unsigned int x = 0; x < (dim > 0 ? n : 1); ++x, ++entry)
            {
              value += values[0][x] * *entry;
              slope += slopes[0][x] * *entry;
            }
          result += value * values[1][y] * values[2][z];
          gradient[0] += slope * values[1][y] * values[2][z];
          gradient[1] += value * slopes[1][y] * values[2][z];
          gradient[2] += value * values[1][y] * slopes[2][z];
        }
    return result;
  }

  Bernstein Bernstein::derivative(const unsigned int axis) const
  {
    Bernstein result = *this;
    for_lines(axis, [&](const std::size_t first, const std::size_t stride) {
      for (std::size_t k = 0, i = first; k < n; ++k, i += stride)
        result.entries[i] =
          (k > 0 ? k * (entries[i] - entries[i - stride]) : 0) +
          (k + 1 < n ? (n - 1 - k) * (entries[i + stride] - entries[i]) : 0);
    });
    return result;
  }

  void Bernstein::deflate(const unsigned int face)
  {
    // The quotient has one degree less, and is raised to the old one again.
    for_lines(face / 2, [&](const std::size_t first, const std::size_t stride) {
      const auto entry = [&](const std::size_t k) -> double & {
        return entries[first + (face % 2 == 0 ? k : n - 1 - k) * stride];
      };
      entry(0) = 0;
      for (std::size_t k = 0; k + 1 < n; ++k)
        entry(k) += (n - 1. - k) / (k + 1.) * entry(k + 1);
    });
  }

  Bernstein Bernstein::split(const unsigned int axis)
  {
    // De Casteljau's scheme.
    Bernstein upper = *this;
    for_lines(axis, [&](const std::size_t first, const std::size_t stride) {
      double *line = &upper.entries[first];
      for (std::size_t level = 1; level < n; ++level)
        {
          for (std::size_t i = 0; i + level < n; ++i)
            line[i * stride] = (line[i * stride] + line[(i + 1) * stride]) / 2;
          entries[first + level * stride] = line[0];
        }
    });
    return upper;
  }

  void Bernstein::eliminate(const Bernstein &other)
  {
    AssertDimension(entries.size(), other.entries.size());
    const double mean =
      std::accumulate(other.entries.begin(), other.entries.end(), 0.) /
      entries.size();
    double covariance = 0, variance = std::numeric_limits<double>::min();
    for (std::size_t i = 0; i < entries.size(); ++i)
      {
        covariance += (other.entries[i] - mean) * entries[i];
        variance += (other.entries[i] - mean) * (other.entries[i] - mean);
      }
    for (std::size_t i = 0; i < entries.size(); ++i)
      entries[i] -= covariance / variance * other.entries[i];
  }

  void Bernstein::add_roots(std::vector<double> &roots,
                            const double         from,
                            const double         width) const
  {
    AssertDimension(dim, 1);
    unsigned int changes = 0;
    for (unsigned int k = 1; k < n; ++k)
      changes += (entries[k] < 0) != (entries[k - 1] < 0) ? 1 : 0;

    // There are no more roots than changes of sign, and the parity is the same.
    if (changes > 1 && width > 1e-12)
      {
        Bernstein       lower = *this;
        const Bernstein upper = lower.split(0);
        lower.add_roots(roots, from, width / 2);
        upper.add_roots(roots, from + width / 2, width / 2);
        return;
      }
    if (changes % 2 == 0)
      return;

    // Newton's method, with a bisection wherever it leaves the bracket.
    double low = 0, high = 1, t = entries[0] / (entries[0] - entries[n - 1]);
    for (unsigned int step = 0; step < 60; ++step)
      {
        UnitCoordinates slope;
        const double    value                          = evaluate({{t}}, slope),
                     next                              = t - value / slope[0];
        ((value < 0) == (entries[0] < 0) ? low : high) = t;
        const bool   is_within = next >= low && next <= high;
        const double previous =
          std::exchange(t, is_within ? next : (low + high) / 2);
        if (std::abs(t - previous) < (is_within ? 1e-10 : 1e-16))
          break;
      }
    roots.push_back(from + width * t);
  }

  std::vector<UnitCoordinates>
  common_roots(const std::vector<Bernstein> &system)
  {
    AssertDimension(system.size(), system[0].dimension());
    std::vector<UnitCoordinates> roots;
    find_in_box(system, system, {}, 0, roots);
    return roots;
  }
} // namespace Interflux::internal
