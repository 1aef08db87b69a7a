#ifndef interflux_internal_problem_materials_h
#define interflux_internal_problem_materials_h

#include <interflux/internal/problem/coefficients.h>

#include <map>
#include <optional>
#include <vector>

namespace Interflux::internal
{
  /// What is prescribed at a point between two materials. The flux jumps by the
  /// `source`, and factor × u outside - u inside = solution - resistance × the
  /// mean flux.
  struct Jumps
  {
    /// What that equation is multiplied by for unknowns with these scales. The
    /// smaller of the two choices never overshoots the law.
    double scale(const double inside, const double outside) const
    {
      return std::min(inside, outside / factor);
    }

    double solution = 0, source = 0, resistance = 0, factor = 1;
  };

  /// The conditions between two materials, with the normal from the first to
  /// the second.
  template <int dim>
  class ContactLaw
  {
  public:
    /// Perfect contact.
    ContactLaw() = default;

    /// @p section starts the keys in messages, as `Interface` does.
    ContactLaw(const typename Problem<dim>::Contact &given,
               const std::string                    &section);

    /// The data without the `law`. Unchecked, since the point may lie beyond
    /// the interface.
    Jumps unchecked_at(const State<dim> &state) const;

    /// @p jumps, or an InputError if they make no sense.
    Jumps check(const Jumps &jumps, const Point<dim> &point) const;

    /// Whether u is continuous.
    bool is_continuous() const
    {
      return !data.resistance && !data.solution_jump && !law;
    }

    bool is_partition() const
    {
      return static_cast<bool>(data.partition);
    }

    /// The flux that the `law` gives, or for a partition the excess of u inside
    /// over its equilibrium.
    double drive(const State<dim> &state) const;

    const typename Problem<dim>::Contact data    = {};
    const std::string                    section = {};

    /// The flux or the partition, if one is given, and its key.
    std::optional<Law<dim>> law;
    std::string             law_key;

  private:
    std::string jump_key, source_key, resistance_key;
  };

  /**
   * The materials of a Problem by number, and the laws between them. The first
   * two are `inside` and `outside`, so that a Side is a number too. The regions
   * follow in their order, and then the zones.
   */
  template <int dim>
  class Materials
  {
  public:
    /// Throws InputError for names that clash or are unknown.
    explicit Materials(const Problem<dim> &problem);

    unsigned int size() const
    {
      return list.size();
    }

    const Coefficients<dim> &operator[](const unsigned int material) const
    {
      AssertIndexRange(material, size());
      return list[material];
    }

    /// See Coefficients::set_volume().
    void set_volume(const unsigned int material, const double volume)
    {
      for (unsigned int m = 0; m < size(); ++m)
        if (owners[m] == material)
          list[m].set_volume(volume);
    }

    /// The material that a zone belongs to. That of a material is itself.
    unsigned int owner(const unsigned int zone) const
    {
      return owners[zone];
    }

    bool has_zones() const
    {
      return owners.back() != size() - 1;
    }

    /// The numbers of those that the problem uses, with `outside` last.
    const std::vector<unsigned int> &used() const
    {
      return in_use;
    }

    /// The number of a used material, or an InputError for @p key.
    unsigned int find(const std::string &name, const std::string &key) const;

    /// Two different materials as inside and outside: as a contact names them,
    /// or else the later one first.
    std::array<unsigned int, 2> oriented(unsigned int a, unsigned int b) const;

    /// The law for an oriented() pair.
    const ContactLaw<dim> &
    contact(const std::array<unsigned int, 2> &pair) const;

    /// The laws that the problem gives.
    const std::map<std::array<unsigned int, 2>, ContactLaw<dim>> &
    contacts() const
    {
      return laws;
    }

    /// Whether this is `inside` and `outside` alone, and neither is a void.
    bool is_two_sided() const
    {
      return size() == 2 && !has_void();
    }

    bool has_void() const;

    /// The side that a BoundaryFunction and a Solution see.
    static Side side_of(const unsigned int material)
    {
      return material == outside ? outside : inside;
    }

  private:
    void add_contact(const typename Problem<dim>::Contact &given,
                     const std::string                    &section);

    std::vector<Coefficients<dim>>                         list;
    std::vector<unsigned int>                              in_use, owners;
    std::map<std::array<unsigned int, 2>, ContactLaw<dim>> laws;
    ContactLaw<dim>                                        perfect;
  };

  /// Whether @p name is that of one of the problem's surfaces.
  template <int dim>
  bool is_surface(const Problem<dim> &problem, const std::string &name)
  {
    return std::any_of(
      problem.surfaces.begin(),
      problem.surfaces.end(),
      [&](const auto &surface) { return surface.name == name; });
  }

  /// Any boundary condition at a point: value_factor u + flux_factor n·β grad u
  /// = target.
  struct RobinData
  {
    double value_factor = 0, flux_factor = 1, target = 0;
  };

} // namespace Interflux::internal

#endif
