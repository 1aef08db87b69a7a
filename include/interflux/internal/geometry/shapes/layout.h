#ifndef interflux_internal_geometry_shapes_layout_h
#define interflux_internal_geometry_shapes_layout_h

#include <functional>
#include <vector>

namespace Interflux::internal
{
  /// A set of points: those where a smooth level set has one sign, or a union
  /// or an intersection of such sets.
  struct PointSet
  {
    enum Kind
    {
      nothing,
      everything,
      negative,
      positive,
      any_of,
      all_of
    };

    /// Says what is known of the set where a level set, given by its number, is
    /// negative.
    using Substitution = std::function<PointSet(unsigned int)>;

    PointSet complement() const;

    /// The same set without what no longer matters. @p known is not asked about
    /// level sets that cannot matter.
    PointSet simplified(const Substitution &known) const;

    /// Whether it holds a point at which the level sets whose bits are in @p
    /// signs are negative, and the others positive.
    bool contains(unsigned int signs) const;

    /// Append the numbers of the level sets that it depends on.
    void add_level_sets(std::vector<unsigned int> &numbers) const;

    Kind                  kind      = nothing;
    unsigned int          level_set = 0;  ///< For `negative` and `positive`.
    std::vector<PointSet> operands  = {}; ///< For `any_of` and `all_of`.
  };

  /// The set where a level set of one sign is negative.
  inline PointSet constant_set(const bool is_negative)
  {
    return {is_negative ? PointSet::everything : PointSet::nothing};
  }

  /**
   * Which material lies where, as a function of the signs of smooth level sets.
   *
   * The layout of the whole domain is simplified for ever smaller sets of
   * cells, by the level sets that keep their sign there. What is left for one
   * cell has the few that cut it, however many bodies there are.
   */
  class Layout
  {
  public:
    /// All space is the @p material.
    explicit Layout(const unsigned int material)
      : background(material)
    {}

    /// Give the points of @p set to @p material, whoever had them.
    void claim(unsigned int material, PointSet set);

    /// See PointSet::simplified().
    Layout simplified(const PointSet::Substitution &known) const;

    /// The material for the @p signs of PointSet::contains().
    unsigned int material(unsigned int signs) const;

    /// The numbers of the level sets that it depends on, in rising order.
    std::vector<unsigned int> level_sets() const;

    /// Whether there is one material.
    bool is_uniform() const
    {
      return claims.empty();
    }

  private:
    unsigned int background;
    /// The first one that holds a point wins.
    std::vector<std::pair<unsigned int, PointSet>> claims;
  };
} // namespace Interflux::internal

#endif
