!> Update one number by slice sampling, with stepping out and shrinking (Neal, 2003).
module offtrend_slice
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use offtrend_random, only: uniform
   implicit none(type, external)
   private
   public :: density_type, slice_update

   !> A density of one number, known up to a constant.
   type, abstract :: density_type
   contains
      procedure(log_density_of), deferred :: log_density
   end type density_type

   abstract interface
      pure function log_density_of(density, at) result(height)
         import :: density_type, real64
         implicit none(type, external)
         class(density_type), intent(in) :: density
         real(real64), intent(in) :: at
         real(real64) :: height
      end function log_density_of
   end interface

   ! No proper density comes near this many steps. It only rules out a loop with no end.
   integer, parameter :: most_steps = 1000

contains

   !> Return the value that follows `current`, from the random stream that `seed` names.
   !>
   !> The interval starts with a width of 1 and steps out by 1, unless `bounds` give it.
   pure function slice_update(density, current, seed, bounds) result(next)
      class(density_type), intent(in) :: density
      real(real64), intent(in) :: current
      integer(int64), intent(in) :: seed
      real(real64), intent(in), optional :: bounds(2)
      real(real64) :: next, level, low, high
      integer(int64) :: step

      level = density%log_density(current) + log(1 - uniform(seed, 1_int64))
      if (present(bounds)) then
         low = bounds(1)
         high = bounds(2)
      else
         low = current - uniform(seed, 2_int64)
         high = low + 1
         do step = 1, most_steps
            if (density%log_density(low) < level) exit
            low = low - 1
         end do
         do step = 1, most_steps
            if (density%log_density(high) < level) exit
            high = high + 1
         end do
      end if
      do step = 1, most_steps
         next = low + (high - low)*uniform(seed, 2 + step)
         if (density%log_density(next) >= level) return
         if (next < current) then
            low = next
         else
            high = next
         end if
      end do
      next = current
   end function slice_update

end module offtrend_slice
