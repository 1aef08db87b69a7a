#ifndef interflux_internal_problem_law_table_h
#define interflux_internal_problem_law_table_h

#include <array>
#include <functional>
#include <vector>

namespace Interflux::internal
{
  /**
   * A law of u alone, such as a capacity, as a piecewise polynomial. That gives
   * its integral and its mean over any interval at the cost of a look-up, even
   * across a jump or a narrow peak. Where the law is negative or has no value,
   * it counts as zero.
   */
  class LawTable
  {
  public:
    using Range = std::array<double, 2>;

    /// A law, and optionally its bounds between two values of u.
    struct Source
    {
      std::function<double(double)>        value;
      std::function<Range(double, double)> bounds;
    };

    /// The integral starts at the @p origin.
    LawTable(const Source &law, double origin);

    /// Extend the table to at least the @p wanted values of u. Peaks that the
    /// bounds do not reveal are found if they are wider than the @p spacing.
    /// Returns whether it has grown.
    bool cover(const Source &law, const Range &wanted, double spacing);

    /// The mean of the law from u - @p window to u + @p window. Beyond the
    /// table it is constant.
    double value(double u, double window = 0) const;

    /// Likewise, the mean of its integral.
    double integral(double u, double window = 0) const;

    /// The change of u over which the law, at its steepest within a @p range,
    /// would rise from zero to its greatest value there. It is next to zero at
    /// a jump.
    double feature_width(const Range &range) const;

    /// A value of u within each polynomial piece.
    std::vector<double> midpoints() const;

  private:
    static constexpr unsigned int degree = 6;

    struct Piece
    {
      /// The law, or its first or second integral, by the @p order.
      double at(double u, unsigned int order) const;

      double from = 0, width = 0;
      /// Of the powers of (u - from) / width.
      std::array<double, degree + 1> coefficients{};
      std::array<double, 2>
            integrals{};        ///< The first and the second, at `from`.
      Range range{};            ///< Of the law's samples.
      bool  is_constant = true; ///< Only the first coefficient counts.
      bool  is_valid    = true; ///< The law has a value at all of them.
    };

    /// The pieces for an @p interval, without their integrals.
    static std::vector<Piece>
    fit(const Source &law, const Range &interval, double spacing);

    double at(double u, unsigned int order) const;

    /// In rising order. The first and the last are the constants beyond the
    /// table.
    std::vector<Piece> pieces;
  };
} // namespace Interflux::internal

#endif
