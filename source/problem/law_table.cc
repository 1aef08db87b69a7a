#include <interflux/internal/problem/law_table.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/lac/full_matrix.h>

#include <algorithm>
#include <cmath>
#include <deque>

namespace Interflux::internal
{
  namespace
  {
    /// The error of a piece's integral, relative to the law's size times the
    /// length of the whole interval.
    constexpr double integral_tolerance = 1e-10;

    /// A law that needs more pieces than this for one interval oscillates, or
    /// its bounds say nothing.
    constexpr std::size_t most_pieces = 4000;

    /// The bounds show a hidden peak if they exceed the samples by this factor.
    constexpr double hidden_factor = 1.5;

    /// A smaller change within a piece, relative to the law's greatest value,
    /// is no feature.
    constexpr double least_feature = 0.01;

    /// Interpolation at the Gauss-Lobatto points of the unit interval.
    struct Interpolation
    {
      explicit Interpolation(const unsigned int degree)
        : nodes(degree + 1)
        , to_coefficients(degree + 1, degree + 1)
      {
        for (unsigned int i = 0; i <= degree; ++i)
          for (unsigned int k = 0; k <= degree; ++k)
            to_coefficients(i, k) = std::pow(nodes.point(i)[0], k);
        to_coefficients.gauss_jordan();
      }

      const dealii::QGaussLobatto<1> nodes;
      dealii::FullMatrix<double>     to_coefficients;
    };

    bool is_usable(const double value)
    {
      return value >= 0 && std::isfinite(value);
    }

    double usable(const double value)
    {
      return is_usable(value) ? value : 0;
    }
  } // namespace

  double LawTable::Piece::at(const double u, const unsigned int order) const
  {
    const double distance = u - from, s = is_constant ? 0 : distance / width;
    // The factors that the powers gain by no, one and two integrations.
    static constexpr double factors[3][degree + 1] = {
      {1, 1, 1, 1, 1, 1, 1},
      {1, 1. / 2, 1. / 3, 1. / 4, 1. / 5, 1. / 6, 1. / 7},
      {1. / 2, 1. / 6, 1. / 12, 1. / 20, 1. / 30, 1. / 42, 1. / 56}};
    double sum = 0;
    for (unsigned int k = is_constant ? 1 : degree + 1; k-- > 0;)
      sum = sum * s + factors[order][k] * coefficients[k];
    for (unsigned int k = 0; k < order; ++k)
      sum = integrals[k] + distance * sum;
    return sum;
  }

  LawTable::LawTable(const Source &law, const double origin)
    : pieces(2, Piece{origin, 0, {usable(law.value(origin))}})
  {}

  std::vector<LawTable::Piece>
  LawTable::fit(const Source &law, const Range &interval, const double spacing)
  {
    static const Interpolation interpolation(degree);
    const double               length = interval[1] - interval[0],
                 least_width = 1e-14 * std::max(-interval[0], interval[1]);
    std::vector<Piece> done;
    for (std::deque<Range> open = {interval}; !open.empty(); open.pop_front())
      {
        const auto [from, to] = open.front();
        Piece      piece{from, to - from, {}, {}, {HUGE_VAL, 0}};
        const auto sample = [&](const double s) {
          const double given = law.value(piece.from + s * piece.width),
                       value = usable(given);
          piece.is_valid     = piece.is_valid && is_usable(given);
          piece.range        = {std::min(piece.range[0], value),
                                std::max(piece.range[1], value)};
          return value;
        };
        piece.coefficients[0] = sample(0);
        for (unsigned int i = 1; i <= degree; ++i)
          {
            const double rise =
              sample(interpolation.nodes.point(i)[0]) - piece.coefficients[0];
            for (unsigned int k = 1; k <= degree; ++k)
              piece.coefficients[k] +=
                interpolation.to_coefficients(k, i) * rise;
          }

        piece.is_constant = piece.range[0] == piece.range[1];

        const auto is_large = [&](const double misfit) {
          return misfit * piece.width >
                 integral_tolerance * piece.range[1] * length;
        };
        const auto n_checks = static_cast<unsigned int>(
          std::clamp<double>(piece.width / spacing, degree, 2 * most_pieces));
        bool is_rough = false;
        for (unsigned int i = 0; i < n_checks && !is_rough; ++i)
          {
            const double s = (i + 0.5) / n_checks;
            is_rough       = is_large(
              std::abs(sample(s) - piece.at(from + s * piece.width, 0)));
          }
        const std::size_t count = done.size() + open.size();
        if (!is_rough && law.bounds && count < most_pieces / 2)
          {
            const double greatest = law.bounds(from, to)[1];
            is_rough =
              greatest > hidden_factor * piece.range[1] && is_large(greatest);
          }

        if (is_rough && count < most_pieces &&
            piece.width > std::max(least_width, integral_tolerance * length))
          open.insert(open.end(),
                      {{from, (from + to) / 2}, {(from + to) / 2, to}});
        else
          done.push_back(piece);
      }
    std::sort(done.begin(), done.end(), [](const Piece &a, const Piece &b) {
      return a.from < b.from;
    });
    return done;
  }

  bool
  LawTable::cover(const Source &law, const Range &wanted, const double spacing)
  {
    // The table grows geometrically, so that it grows seldom.
    const double lowest = pieces.front().from, highest = pieces.back().from,
                 margin = std::max(wanted[1] - wanted[0], highest - lowest) / 2;
    if (!std::isfinite(margin))
      return false;
    if (wanted[1] > highest)
      {
        const double       end   = wanted[1] + margin;
        std::vector<Piece> added = fit(law, {highest, end}, spacing);
        added.push_back({end, 0, {usable(law.value(end))}});
        std::array<double, 2> integrals = pieces.back().integrals;
        pieces.pop_back();
        for (Piece &piece : added)
          {
            piece.integrals = integrals;
            integrals       = {piece.at(piece.from + piece.width, 1),
                               piece.at(piece.from + piece.width, 2)};
          }
        pieces.insert(pieces.end(), added.begin(), added.end());
      }
    if (wanted[0] < lowest)
      {
        const double       start = wanted[0] - margin;
        std::vector<Piece> added = fit(law, {start, lowest}, spacing);
        added.insert(added.begin(), {start, 0, {usable(law.value(start))}});
        std::array<double, 2> integrals = pieces.front().integrals;
        pieces.erase(pieces.begin());
        for (auto piece = added.rbegin(); piece != added.rend(); ++piece)
          {
            for (const unsigned int k : {0U, 1U})
              piece->integrals[k] =
                integrals[k] - piece->at(piece->from + piece->width, k + 1);
            integrals = piece->integrals;
          }
        pieces.insert(pieces.begin(), added.begin(), added.end());
      }
    return wanted[0] < lowest || wanted[1] > highest;
  }

  double LawTable::at(const double u, const unsigned int order) const
  {
    return std::prev(std::partition_point(
                       std::next(pieces.begin()),
                       pieces.end(),
                       [u](const Piece &piece) { return piece.from <= u; }))
      ->at(u, order);
  }

  double LawTable::value(const double u, const double window) const
  {
    return std::max(0.,
                    window > 0 ?
                      (at(u + window, 1) - at(u - window, 1)) / (2 * window) :
                      at(u, 0));
  }

  double LawTable::integral(const double u, const double window) const
  {
    return window > 0 ? (at(u + window, 2) - at(u - window, 2)) / (2 * window) :
                        at(u, 1);
  }

  double LawTable::feature_width(const Range &range) const
  {
    const auto counts = [&](const Piece &piece) {
      return piece.is_valid && piece.width > 0 && piece.from <= range[1] &&
             piece.from + piece.width >= range[0];
    };
    double greatest = 0, width = HUGE_VAL;
    for (const Piece &piece : pieces)
      greatest = std::max(greatest, counts(piece) ? piece.range[1] : 0);
    for (const Piece &piece : pieces)
      if (const double change = piece.range[1] - piece.range[0];
          counts(piece) && change > least_feature * greatest)
        width = std::min(width, piece.width * greatest / change);
    return width;
  }

  std::vector<double> LawTable::midpoints() const
  {
    std::vector<double> result;
    result.reserve(pieces.size());
    for (const Piece &piece : pieces)
      result.push_back(piece.from + piece.width / 2);
    return result;
  }
} // namespace Interflux::internal
